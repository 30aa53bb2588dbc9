"""Running a network along a stretch of any length in bounded memory, with the answers of one whole run."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from weeklong.networks.dilated_numpy import FRAME_SAMPLES

Frames = Callable[[Iterable[NDArray[np.float32]]], Iterator[NDArray[np.float32]]]


def lasting_weights(classes: Sequence[str], lasting: Sequence[str], others: float) -> NDArray[np.float64]:
    """(from, to): 1 for changes among classes that last longer than the network sees."""
    own = np.isin(classes, lasting)
    return np.where(own[:, None] & own, 1, others)


def along(
    function: Callable[[NDArray[np.float32]], NDArray[np.float32]],
    blocks: Iterable[NDArray[np.float32]],
    reach_frames: int,
    size: int,
) -> Iterator[NDArray[np.float32]]:
    """(frame, value) for consecutive pieces of `size` frames of a stretch that comes as `blocks` (channel, time).

    `function` maps (channel, time) to (frame, value). A last frame that is not whole holds its last sample.
    """
    held: list[NDArray[np.float32]] = []
    count = answered = 0  # of the samples held, and of their frames

    for block in blocks:
        held, count = [*held, block], count + block.shape[1]
        while count >= (stop := (answered + size + reach_frames) * FRAME_SAMPLES):
            samples = held[0] if len(held) == 1 else np.hstack(held)
            yield function(samples[:, :stop])[answered : answered + size]
            dropped = max(answered + size - reach_frames, 0)
            held, answered = [samples[:, dropped * FRAME_SAMPLES :]], answered + size - dropped
            count = held[0].shape[1]
    if count:
        yield function(np.pad(np.hstack(held), ((0, 0), (0, -count % FRAME_SAMPLES)), "edge"))[answered:]
