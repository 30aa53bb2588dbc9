"""A subject's seconds, from a model that runs along each stretch."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray

from weeklong.classifiers.pieces import Frames
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.prediction.sensors import Sensors
from weeklong.prediction.steps import Steps
from weeklong.shards.row import Row


def each_second(frames: Frames, rows: Iterator[Row], sensors: Sensors) -> Iterator[Steps]:
    for _, stretch in groupby(rows, key=lambda row: row.stretch):
        yield from _stretch(frames, stretch, sensors)


def _stretch(frames: Frames, rows: Iterator[Row], sensors: Sensors) -> Iterator[Steps]:
    first, done = next(rows), 0
    worn: list[NDArray[np.bool_]] = []  # of the samples that are read and not yet answered for

    def blocks(own: Iterable[Row]) -> Iterator[NDArray[np.float32]]:
        for row in own:
            worn.append(sensors.worn(row))
            yield sensors.samples(row)

    for values in frames(blocks(chain([first], rows))):
        on_body = np.concatenate(worn)
        edges = np.minimum(np.arange(len(values) + 1) * FRAME_SAMPLES, len(on_body))
        borders_ns = first.start_ns + np.rint((done + edges) * 1e9 / sensors.rate_hz).astype(np.int64)
        worn[:], done = [on_body[edges[-1] :]], done + int(edges[-1])
        yield Steps(
            stretch=np.full(len(values), first.stretch),
            start_ns=borders_ns[:-1],
            end_ns=borders_ns[1:],
            window_start_ns=borders_ns[:-1],
            worn=on_body[(edges[:-1] + edges[1:]) // 2],
            probabilities=values,
            activity=values.argmax(1),
        )
