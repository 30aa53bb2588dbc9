"""Running a network along a stretch of any length in bounded memory, with the answers of one whole run."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import torch
from numpy.typing import NDArray

from weeklong.networks.dilated import FRAME_SAMPLES

PIECE_FRAMES = 2400
"""Few enough for the activations to stay in cache, and enough for the overlap to cost little."""


@torch.no_grad()
def along(
    function: Callable[[torch.Tensor], torch.Tensor],
    blocks: Iterable[NDArray[np.float32]],
    reach_frames: int,
    device: torch.device,
) -> Iterator[NDArray[np.float32]]:
    """(frame, value) for consecutive pieces of a stretch that comes as `blocks` (channel, time).

    `function` maps (1, channel, time) to (1, frame, value). A last frame that is not whole holds its last sample.
    """
    size = PIECE_FRAMES * (64 if device.type == "cuda" else 1)
    held: list[NDArray[np.float32]] = []
    count = answered = 0  # of the samples held, and of their frames

    def run(samples: NDArray[np.float32]) -> NDArray[np.float32]:
        return function(torch.tensor(samples, device=device)[None])[0].float().cpu().numpy()

    for block in blocks:
        held, count = [*held, block], count + block.shape[1]
        while count >= (stop := (answered + size + reach_frames) * FRAME_SAMPLES):
            samples = held[0] if len(held) == 1 else np.hstack(held)
            yield run(samples[:, :stop])[answered : answered + size]
            dropped = max(answered + size - reach_frames, 0)
            held, answered = [samples[:, dropped * FRAME_SAMPLES :]], answered + size - dropped
            count = held[0].shape[1]
    if count:
        yield run(np.pad(np.hstack(held), ((0, 0), (0, -count % FRAME_SAMPLES)), "edge"))[answered:]
