"""Three tasks for each second of a long window: tell it from others, restore its spectrum, find time's direction."""

import math
from typing import ClassVar

import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain, uniform, within
from weeklong.augment.curves import read_at
from weeklong.errors import InputError
from weeklong.features.precision import full_precision
from weeklong.methods.base import MethodSettings
from weeklong.methods.neighbours import SUMMARY_VALUES, summarise
from weeklong.networks.base import Encoder
from weeklong.networks.dilated import DilatedEncoder
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.networks.layers import mlp
from weeklong.training.objective import Batch, Objective

VIEW_SHARE = 0.6
"""Of a window, the part that each view holds."""
MOVING_G = 0.04
"""In a stiller second, nothing shows which way time runs."""


def _mean(values: Tensor, where: Tensor) -> Tensor:
    """Over the frames (view, frame) that count."""
    return (values * where).sum((0, 1)) / where.sum((0, 1)).clamp_min(1)


class FrameTasks(Objective):
    """Views are (2 * batch, ...): all first views, then all second ones."""

    replayable = True

    def __init__(self, encoder: DilatedEncoder, settings: "FrameTasksSettings") -> None:
        super().__init__()
        self.encoder, self.settings = encoder, settings
        values = encoder.shape.channels // 3 * SUMMARY_VALUES
        outputs = {"contrast": settings.projection, "spectrum": values, "direction": 1}
        self.heads = nn.ModuleDict(
            {task: mlp([encoder.features, settings.hidden, outputs[task]]) for task in settings.weights}
        )

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        windows, valid = self._paced(batch["windows"], generator)
        views, valid, offsets = self._cropped(windows, valid, generator)
        # A sensor that the person lacks stays all zeros, as the classifier will get it.
        views = apply_chain(self.settings.views, views, generator) * (views.abs().amax(2, keepdim=True) > 0)
        share = 0.5 * ("direction" in self.heads)
        backwards = (uniform(windows, generator, len(windows), 1) < share).repeat(2, 1)
        views = torch.where(backwards[..., None], views.flip(2), views)
        frames = self.encoder.sequences(
            self.encoder.transform(views), torch.where(backwards, valid.flip(1), valid)
        )[-1]
        frames = frames.flatten(0, 1)  # once, rather than in each head
        guesses = {task: head(frames).float().unflatten(0, valid.shape) for task, head in self.heads.items()}

        losses = {}
        if "contrast" in guesses:
            forwards = torch.where(backwards[..., None], guesses["contrast"].flip(1), guesses["contrast"])
            losses["contrast"] = self._contrast(forwards, valid, offsets, generator)
        valid = torch.where(backwards, valid.flip(1), valid)
        if "spectrum" in guesses:
            errors = (guesses["spectrum"] - spectra(views, valid)).square().mean(2)
            losses["spectrum"] = _mean(errors, valid)
        if "direction" in guesses:
            seconds = views.unflatten(2, (-1, FRAME_SAMPLES))
            squares = (
                (seconds - seconds.mean(3, keepdim=True)).square().sum(3)
            )  # `std` takes ten times as long
            moving = (squares / (FRAME_SAMPLES - 1)).sqrt().mean(1) > MOVING_G
            errors = functional.softplus(guesses["direction"][..., 0] * (1 - 2 * backwards.float()))
            losses["direction"] = _mean(errors, valid & moving)
        total = torch.stack([weight * losses[task] for task, weight in self.settings.weights.items()]).sum()
        return {"loss": total} | losses

    def _paced(self, windows: Tensor, generator: Generator) -> tuple[Tensor, Tensor]:
        """Played faster or slower from their start, and their frames that hold signal."""
        held, valid = self.encoder.split_padding(windows)
        speed = within(held, generator, self.settings.max_log_pace, len(held), 1, 1).exp()
        places = speed * torch.arange(held.shape[2], device=held.device)
        inside = places[:, 0, ::FRAME_SAMPLES] < FRAME_SAMPLES * valid.sum(1, keepdim=True)
        return read_at(held, places.clamp_max(held.shape[2] - 1)), inside

    def _cropped(self, windows: Tensor, valid: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Return two overlapping parts of each window, their valid frames, and the frames at which they begin.

        The encoder can tell how far a second is from the ends. If both views began together, that alone would
        find its partner. With these shifts, a second's place in one view says next to nothing of that in the other.
        """
        lengths, size = valid.sum(1, keepdim=True), math.ceil(VIEW_SHARE * valid.shape[1])
        kept = (VIEW_SHARE * lengths).ceil().long().clamp_max(size)
        shifts = (within(windows, generator, 1, len(windows), 1) * (lengths - kept)).round().long()
        offsets = torch.cat([shifts, -shifts]).clamp_min(0)
        time = torch.arange(size * FRAME_SAMPLES, device=windows.device)
        kept = kept.repeat(2, 1)
        places = FRAME_SAMPLES * offsets + time.minimum(FRAME_SAMPLES * kept - 1)
        views = windows.repeat(2, 1, 1).take_along_dim(places[:, None], 2)
        return views, time[:size] < kept, offsets

    def _contrast(self, projections: Tensor, valid: Tensor, offsets: Tensor, generator: Generator) -> Tensor:
        """Seconds that both views hold must find a nearby one of their other view."""
        settings, count, lengths = self.settings, len(valid) // 2, valid.sum(1, keepdim=True)
        apart = offsets[:count] + offsets[count:]
        anchors = apart + uniform(projections, generator, count, settings.anchors) * (lengths[:count] - apart)
        shifts = within(projections, generator, settings.within_frames, count, settings.anchors)
        places = (torch.cat([anchors, anchors + shifts]) - offsets).long().clamp_min(0).minimum(lengths - 1)
        picked = projections.take_along_dim(places[..., None], 1)
        ones, others = functional.normalize(picked, dim=2).flatten(0, 1).chunk(2)
        with full_precision(ones):
            logits = ones @ others.T / settings.temperature
        own = torch.arange(len(logits), device=logits.device)
        return (functional.cross_entropy(logits, own) + functional.cross_entropy(logits.T, own)) / 2


def spectra(views: Tensor, valid: Tensor) -> Tensor:
    """(view, frame, value): the summary of the two seconds about each frame, z-scored over the batch."""
    before = FRAME_SAMPLES // 2
    first, last = (
        views[..., :1].expand(-1, -1, before),
        views[..., -1:].expand(-1, -1, FRAME_SAMPLES - before),
    )
    padded = torch.cat([first, views, last], 2)
    spans = padded.unfold(2, 2 * FRAME_SAMPLES, FRAME_SAMPLES).transpose(1, 2)
    summaries = summarise(spans.flatten(0, 1)).unflatten(0, valid.shape)
    centred = summaries - _mean(summaries, valid[..., None])
    return centred * torch.rsqrt(_mean(centred.square(), valid[..., None]) + 1e-5)


class FrameTasksSettings(MethodSettings):
    name: str = "frame-tasks"
    masks_padding: ClassVar[bool] = True
    views: Chain = ()
    """These must not move samples far in time."""
    max_log_pace: float = Field(0.2, ge=0, le=1)
    contrast_weight: float = Field(0.3, ge=0)
    spectrum_weight: float = Field(0.5, ge=0)
    direction_weight: float = Field(1.0, ge=0)
    """Half the windows are played backwards, unless this is 0."""
    anchors: PositiveInt = 8
    """The seconds of each window that are contrasted."""
    within_frames: NonNegativeInt = 5
    temperature: PositiveFloat = 0.2
    hidden: PositiveInt = 128
    projection: PositiveInt = 32

    @model_validator(mode="after")
    def _some_task(self) -> "FrameTasksSettings":
        if not self.weights:
            raise ValueError("contrast_weight, spectrum_weight and direction_weight cannot all be 0")
        return self

    @property
    def weights(self) -> dict[str, float]:
        tasks = ("contrast", "spectrum", "direction")
        return {task: weight for task in tasks if (weight := getattr(self, f"{task}_weight"))}

    def build(self, encoder: Encoder) -> Objective:
        if not isinstance(encoder, DilatedEncoder):
            raise InputError("The method frame-tasks needs the encoder dilated.")
        return FrameTasks(encoder, self)
