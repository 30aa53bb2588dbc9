"""Masked prediction of a momentum teacher's features, as in data2vec (Baevski et al. 2022)."""

import torch
from pydantic import Field
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain, uniform
from weeklong.errors import InputError
from weeklong.methods.base import MethodSettings, embedding_spread
from weeklong.methods.momentum import follow, frozen_copy
from weeklong.networks.base import Encoder
from weeklong.networks.strided import StridedEncoder
from weeklong.shards.pairing import Pairing
from weeklong.training.objective import Batch, Objective

DECODER_WIDTH, DECODER_KERNEL = 256, 5


def normalised_targets(frames: Tensor) -> Tensor:
    """Standardise (batch, feature, frame) by feature and then by frame, so that the targets cannot collapse."""
    by_feature = functional.batch_norm(frames, None, None, training=True)
    return functional.layer_norm(by_feature.mT, [frames.shape[1]]).mT


class MaskedFeatures(Objective):
    replayable = True

    def __init__(self, encoder: StridedEncoder, settings: "MaskedFeaturesSettings") -> None:
        super().__init__()
        self.encoder, self.settings, self.teacher = encoder, settings, frozen_copy(encoder)
        features = encoder.settings.filters[-1]
        self.decoder = nn.Sequential(
            nn.Conv1d(features, DECODER_WIDTH, DECODER_KERNEL, padding="same"),
            nn.GELU(),
            nn.Conv1d(DECODER_WIDTH, features, DECODER_KERNEL, padding="same"),
        )

    def before_step(self, progress: float) -> None:
        follow(self.teacher, self.encoder, self.settings.momentum)

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        views = apply_chain(self.settings.views, torch.cat(batch["windows"].chunk(2, dim=2)), generator)
        targets = normalised_targets(self.teacher.frames(self.teacher.transform(views)))
        masked = uniform(views, generator, len(views), 1, targets.shape[2]) < self.settings.masked_share
        # A masked sample takes the window's mean, which keeps the posture and hides the movement.
        samples = masked.repeat_interleave(self.encoder.frame_samples, 2)[..., : views.shape[2]]
        frames = self.encoder.frames(
            self.encoder.transform(torch.where(samples, views.mean(2, keepdim=True), views))
        )
        errors = (self.decoder(frames).float() - targets).square().mean(1, keepdim=True)
        loss = (errors * masked).sum() / masked.sum().clamp_min(1)
        return {"loss": loss, "spread": embedding_spread(frames.mean(2))}


class MaskedFeaturesSettings(MethodSettings):
    name: str = "masked-features"
    pairs: Pairing = Pairing()
    """How windows are drawn. Both of a pair are used, each by itself."""
    views: Chain = ("mirror", "pace", "vigour", {"name": "rotation", "max_degrees": 30})  # type: ignore[assignment]
    masked_share: float = Field(0.5, gt=0, lt=1)
    momentum: float = Field(0.995, ge=0, le=1)

    @property
    def pairing(self) -> Pairing:
        return self.pairs

    def build(self, encoder: Encoder) -> Objective:
        if not isinstance(encoder, StridedEncoder):
            raise InputError("The method masked-features needs the encoder strided.")
        return MaskedFeatures(encoder, self)
