"""SelfPAB's alteration of spectrograms (Logacjov et al., section 3.1)."""

import torch
from pydantic import Field, PositiveInt
from torch import Generator, Tensor

from weeklong.augment.base import uniform
from weeklong.settings import Settings


class Masking(Settings):
    time_share: float = Field(0.15, ge=0, le=1)
    time_width: PositiveInt = 3
    frequency_share: float = Field(0.2, ge=0, le=1)
    frequency_width: PositiveInt = 3
    zero_share: float = Field(0.8, ge=0, le=1)
    swap_share: float = Field(0.1, ge=0, le=1)
    """The rest of the windows keep their chosen frames as they are."""

    def __call__(self, spectrograms: Tensor, valid: Tensor, generator: Generator) -> tuple[Tensor, Tensor]:
        """Altered spectrograms (batch, frame, channel, frequency), and the cells that the loss counts.

        Those are the same in all channels, so their third axis has length 1.
        `valid` is (batch, frame): a padded window gets as many blocks as its own length calls for.
        """
        batch, frames, _, bins = spectrograms.shape
        lengths = valid.sum(1, keepdim=True)
        in_block, age = _blocks(spectrograms, generator, frames, lengths, self.time_share, self.time_width)
        all_bins = torch.full_like(lengths, bins)
        in_band, _ = _blocks(
            spectrograms, generator, bins, all_bins, self.frequency_share, self.frequency_width
        )

        # Each block is swapped for as many consecutive frames from a random place.
        places = (lengths - self.time_width + 1).clamp_min(1)
        origins = (uniform(spectrograms, generator, batch, frames) * places).long()
        time = torch.arange(frames, device=valid.device)
        fate = uniform(spectrograms, generator, batch, 1)
        swapped = in_block & (fate >= self.zero_share) & (fate < self.zero_share + self.swap_share)
        sources = torch.where(swapped, origins.gather(1, time - age) + age, time).clamp_max(frames - 1)
        altered = spectrograms[torch.arange(batch, device=valid.device)[:, None], sources]

        in_band = in_band[:, None, None, :]
        zeroed = (in_block & (fate < self.zero_share))[..., None, None] | in_band
        counted = (in_block[..., None, None] | in_band) & valid[..., None, None]
        return altered.masked_fill_(zeroed, 0), counted


def _blocks(
    like: Tensor, generator: Generator, size: int, lengths: Tensor, share: float, width: int
) -> tuple[Tensor, Tensor]:
    """Which places lie in a block, and how far into it. Starts are distinct, but blocks may overlap."""
    places = torch.arange(size, device=like.device)
    fits = places <= lengths - width
    ranks = uniform(like, generator, len(lengths), size).masked_fill(~fits, 2).argsort().argsort()
    starts = fits & (ranks < (share * lengths / width + 1e-6).floor())
    age = places - torch.where(starts, places, -width).cummax(1).values
    return age < width, torch.where(age < width, age, 0)
