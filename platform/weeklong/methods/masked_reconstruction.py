"""SelfPAB (Logacjov et al.): restore the altered cells of a spectrogram, or those of the other sensor."""

from typing import ClassVar

import torch
from torch import Generator, Tensor, nn

from weeklong.augment.base import uniform
from weeklong.augment.masking import Masking
from weeklong.errors import InputError
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import Encoder
from weeklong.networks.transformer import Transformer
from weeklong.training.objective import Batch, Objective


def masked_l1(restored: Tensor, original: Tensor, counted: Tensor) -> Tensor:
    """The mean absolute error of the counted cells. `counted` is broadcast."""
    weights, copies = counted.float(), original.numel() // counted.numel()
    errors = restored - original
    # As one dot product with the signs, it passes over the cells half as often as with `abs`.
    slopes = errors.detach().sign().mul_(weights)
    return errors.flatten().dot(slopes.flatten()) / (copies * weights.sum()).clamp_min(1)


class MaskedReconstruction(Objective):
    replayable = True

    def __init__(self, encoder: Transformer, settings: "MaskedReconstructionSettings") -> None:
        super().__init__()
        self.encoder, self.settings = encoder, settings
        self.head = nn.Linear(encoder.width, encoder.frame_values)

    def inputs_and_targets(self, windows: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Spectrograms (batch, frame, channel, frequency) to alter and to restore, and the valid frames."""
        encoder = self.encoder
        held, valid = encoder.split_padding(windows)
        groups = encoder.transform(held).unflatten(2, (-1, encoder.channels, encoder.bins))
        count, each = groups.shape[2], torch.arange(len(groups), device=groups.device)
        given = (uniform(groups, generator, len(groups)) * count).long().clamp_max(count - 1)
        if count == 1:
            return groups[:, :, 0], groups[:, :, 0], valid
        wanted = (given + 1) % count if self.settings.cross_sensor else given
        return groups[each, :, given], groups[each, :, wanted], valid

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        given, wanted, valid = self.inputs_and_targets(batch["windows"], generator)
        altered, counted = self.settings.masking(given, valid, generator)
        restored = self.head(self.encoder.sequences(altered.flatten(2), valid)[-1])
        return {"loss": masked_l1(restored.view(wanted.shape), wanted, counted)}


class MaskedReconstructionSettings(MethodSettings):
    name: str = "masked-reconstruction"
    masks_padding: ClassVar[bool] = True
    masking: Masking = Masking()
    cross_sensor: bool = False
    """MonoSelfPAB: see one sensor, drawn for each window, and restore the other."""

    def build(self, encoder: Encoder) -> Objective:
        if not isinstance(encoder, Transformer):
            raise InputError("The method masked-reconstruction needs encoder.name=transformer.")
        if self.cross_sensor and encoder.features < 2 * encoder.width:
            raise InputError(
                "pretrain.method.cross_sensor needs encoder.per_sensor=true and data of two sensors."
            )
        return MaskedReconstruction(encoder, self)
