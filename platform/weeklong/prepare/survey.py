"""One pass over a stream that keeps a few figures for every ten seconds. All the steps decide from these."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.recordings.recording import NS_PER_S, Chunk, Stream, Temperatures
from weeklong.runtime.kernels import mean_and_variance

EPOCH_S = 10
EPOCHS_PER_MINUTE = 60 // EPOCH_S
BRISK_G = 0.1
FLAT_TOP_SHARE = 0.04
"""An axis has a flat top in an epoch of brisk movement if so many of its samples equal its highest or lowest."""


@dataclass(frozen=True)
class Epochs:
    """One sensor's. Epochs are counted in samples, so gaps and jumps of the clock take no room."""

    start_ns: NDArray[np.int64]
    mean_g: NDArray[np.float32]
    """(axis, epoch)"""
    axis_spread_g: NDArray[np.float32]
    """(axis, epoch): standard deviations."""
    flat_top_g: NDArray[np.float32]
    """(axis, epoch): the value of a flat top, or NaN."""
    temperature_c: NDArray[np.float32]
    """NaN where there is none."""
    length: int
    """The samples in an epoch."""

    @cached_property
    def spread_g(self) -> NDArray[np.float32]:
        """The largest of the three axes' standard deviations."""
        return np.asarray(self.axis_spread_g.max(axis=0))

    def __len__(self) -> int:
        return len(self.start_ns)

    @property
    def temperatures(self) -> Temperatures:
        known = np.flatnonzero(np.isfinite(self.temperature_c))
        known = known[np.argsort(self.start_ns[known])]
        return Temperatures(self.start_ns[known], self.temperature_c[known])

    def span_ns(self, first: int, stop: int) -> dict[str, int]:
        """Return the time of a run of epochs, as the keywords of a `Remark`."""
        return {
            "start_ns": int(self.start_ns[first]),
            "end_ns": int(self.start_ns[stop - 1]) + EPOCH_S * NS_PER_S,
        }

    def values_at(self, other: "Epochs", values: NDArray) -> NDArray:
        """Return `values`, which belong to these epochs, for each of `other`. Where there is none, it is zero."""
        found = np.zeros(len(other), values.dtype)
        theirs, own = other.nearest(self)
        found[theirs] = values[own]
        return found

    def nearest(self, other: "Epochs") -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the indices, here and in `other`, of epochs that start at about the same time."""
        if not len(other):
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        order = np.argsort(other.start_ns, kind="stable")
        place = np.searchsorted(other.start_ns[order], self.start_ns - EPOCH_S * NS_PER_S // 2)
        theirs = order[np.minimum(place, len(other) - 1)]
        own = np.flatnonzero(np.abs(other.start_ns[theirs] - self.start_ns) <= EPOCH_S * NS_PER_S)
        return own, theirs[own]


def epoch_samples(stream: Stream) -> int:
    return round(EPOCH_S * stream.rate_hz)


def axis_rows(stream: Stream, sensor: str) -> list[int]:
    return list(map(stream.channels.index, acceleration_channels(sensor)))


def survey(
    stream: Stream, listeners: Mapping[str, Callable[[list[NDArray], NDArray], None]] = MappingProxyType({})
) -> dict[str, Epochs]:
    """Return the epochs of each of the stream's sensors. Samples after the last whole epoch are left out.

    A sensor's listener is given each axis's samples, (epoch, time), and their spreads as they pass.
    """
    names, length = sensors(stream.channels), epoch_samples(stream)
    starts_ns = [np.zeros(0, np.int64)]
    means, variances, tops = ([np.zeros((len(stream.channels), 0), np.float32)] for _ in range(3))
    temperatures_c = [np.zeros((len(names), 0), np.float32)]
    for chunk in _whole_epochs(stream, length):
        samples = chunk.samples.reshape(len(stream.channels), -1, length)
        mean, variance = mean_and_variance(samples)
        means.append(mean)
        variances.append(variance)
        tops.append(_flat_tops(samples, variance))
        for name in listeners.keys() & names:
            rows = axis_rows(stream, name)
            listeners[name]([samples[row] for row in rows], np.sqrt(variance[rows].max(axis=0, initial=0)))
        starts_ns.append(chunk.times_ns[::length].copy())
        temperature_c = np.full((len(names), samples.shape[1]), np.nan, np.float32)
        if chunk.temperature_c is not None:
            temperature_c[:] = chunk.temperature_c[..., length // 2 :: length]
        temperatures_c.append(temperature_c)
    start_ns, mean, variance, top = (
        np.hstack(starts_ns),
        np.hstack(means),
        np.hstack(variances),
        np.hstack(tops),
    )
    return {
        name: Epochs(
            start_ns,
            mean[axis_rows(stream, name)],
            np.sqrt(variance[axis_rows(stream, name)]),
            top[axis_rows(stream, name)],
            temperature_c,
            length,
        )
        for name, temperature_c in zip(names, np.hstack(temperatures_c), strict=True)
    }


def _flat_tops(samples: NDArray[np.float32], variance: NDArray[np.float32]) -> NDArray[np.float32]:
    tops, brisk = np.full(variance.shape, np.nan, np.float32), variance > BRISK_G**2
    own = samples[brisk]
    found = tops[brisk]
    for extreme in (own.min(axis=1), own.max(axis=1)):
        is_flat = np.count_nonzero(own == extreme[:, None], axis=1) >= FLAT_TOP_SHARE * own.shape[1]
        found[is_flat] = extreme[is_flat]
    tops[brisk] = found
    return tops


def runs_of_epochs(flags: NDArray[np.bool_], shortest: int = 1) -> list[list[int]]:
    """Return the first index and the stop of each run of true values."""
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= shortest].tolist()


def excerpts(
    stream: Stream, sensor: str, firsts: NDArray[np.int64], stops: NDArray[np.int64]
) -> Iterator[Chunk]:
    """Yield a sensor's acceleration in ranges of epochs, which never go backwards."""
    rows, length = axis_rows(stream, sensor), epoch_samples(stream)
    chunks = stream.chunks()
    held: list[tuple[int, Chunk]] = []
    read = 0
    for first, stop in zip((firsts * length).tolist(), (stops * length).tolist(), strict=True):
        while True:
            held = [(at, chunk) for at, chunk in held if at + len(chunk) > first]
            if read >= stop or (chunk := next(chunks, None)) is None:
                break
            held.append((read, Chunk(chunk.times_ns, chunk.samples)))
            read += len(chunk)
        excerpt = Chunk.join([chunk[max(first - at, 0) : stop - at] for at, chunk in held if at < stop])
        yield replace(excerpt, samples=excerpt.samples[rows])


def _whole_epochs(stream: Stream, length: int) -> Iterator[Chunk]:
    """Yield chunks of whole epochs. Only the epoch that spans two chunks is copied."""
    rest = None
    for chunk in stream.chunks():
        if rest is not None:
            missing = length - len(rest)
            rest, chunk = Chunk.join([rest, chunk[:missing]]), chunk[missing:]
            if len(rest) < length:
                continue
            yield rest
        whole = len(chunk) // length * length
        if whole:
            yield chunk[:whole]
        rest = chunk[whole:] if whole < len(chunk) else None
