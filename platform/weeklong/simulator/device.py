"""A simulated AX3, and all that is wrong with it. True time is the back sensor's clock."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.devices.axivity_blocks import CAPACITY, PACKED
from weeklong.recordings.recording import NS_PER_S
from weeklong.simulator.body import NOISE_G
from weeklong.simulator.cwa import cwa_header, packed_blocks
from weeklong.simulator.day import DAY_S, FREE_LIVING_FROM_S

BLOCK_SAMPLES = int(CAPACITY[PACKED])
WRITE_SAMPLES = 256 * BLOCK_SAMPLES
MOUNTINGS = {"correct": (1, 1, 1), "upside_down": (-1, -1, 1), "half_turned": (1, -1, -1)}
"""The sign of each axis."""
COOLING_S, WARMING_S = 720, 420
"""Time constants of the case: off the body, it is near 28 °C after ten minutes and 24 °C after an hour."""


@dataclass(frozen=True)
class Device:
    serial: int
    rate_hz: float
    samples: int
    clock_offset_s: float
    clock_drift: float
    gain: NDArray[np.float64]
    offset_g: NDArray[np.float64]
    mounting: str
    not_worn_s: list[tuple[float, float]]
    bad_blocks: list[int]
    skin_c: float
    room_c: float
    seed: int

    @classmethod
    def draw(cls, duration_s: float, mounting: str, own_clock: bool, random: np.random.Generator) -> "Device":
        rate_hz = round(random.uniform(48, 51), 4)
        blocks = int(duration_s * rate_hz) // BLOCK_SAMPLES
        bad_blocks = random.choice(np.arange(2, blocks - 2), 1 + int(duration_s / DAY_S), replace=False)
        sign = int(random.choice([-1, 1]))
        return cls(
            serial=int(random.integers(10_000, 65_000)),
            rate_hz=rate_hz,
            samples=blocks * BLOCK_SAMPLES,
            clock_offset_s=round(sign * random.uniform(0.3, 1.5), 3) if own_clock else 0.0,
            # Real pairs drifted apart by 26 and 43 parts per million.
            clock_drift=round(sign * random.uniform(10e-6, 45e-6), 8) if own_clock else 0.0,
            gain=random.uniform(0.96, 1.04, 3).round(4),
            offset_g=random.uniform(-0.06, 0.06, 3).round(4),
            mounting=mounting,
            not_worn_s=_not_worn_s(duration_s, random),
            bad_blocks=sorted(bad_blocks.tolist()),
            skin_c=random.uniform(31, 34),
            room_c=random.uniform(23, 25),
            seed=int(random.integers(2**63)),
        )

    def lag_s(self, true_s: Any) -> Any:
        """How far this clock is ahead of true time."""
        return self.clock_offset_s + self.clock_drift * true_s

    def truth(self) -> dict[str, Any]:
        return {
            "rate_hz": self.rate_hz,
            "samples": self.samples - BLOCK_SAMPLES * len(self.bad_blocks),
            "gain": self.gain.tolist(),
            "offset_g": self.offset_g.tolist(),
            "mounting": self.mounting,
            "not_worn_s": self.not_worn_s,
            "bad_blocks": self.bad_blocks,
        }

    def record(self, start_ns: int, motion: Iterable[NDArray[np.float32]]) -> Iterator[bytes]:
        """The parts of the .cwa file. `motion` is consecutive pieces, (3, time), at this device's rate."""
        random = np.random.default_rng(self.seed)
        yield cwa_header(self.serial)
        done = 0
        for piece in _whole_blocks(motion):
            numbers = (done + np.arange(0, piece.shape[1], BLOCK_SAMPLES)) // BLOCK_SAMPLES
            true_s = numbers * BLOCK_SAMPLES / self.rate_hz
            clock_ns = start_ns + np.rint((true_s + self.lag_s(true_s)) * NS_PER_S).astype(np.int64)
            samples = self._sensed(piece, done, random)
            blocks = packed_blocks(samples, numbers, clock_ns, self._temperature_c(true_s))
            # The checksum is left as it was, so it no longer fits.
            blocks["samples"][np.isin(numbers, self.bad_blocks), 0] ^= 0x5555
            yield blocks.tobytes()
            done += piece.shape[1]

    def _sensed(self, motion: NDArray[np.float32], first: int, random: np.random.Generator) -> NDArray:
        samples = motion * np.array(MOUNTINGS[self.mounting], np.float32)[:, None]
        for number, period_s in enumerate(self.not_worn_s):
            start, stop = (max(round(time_s * self.rate_hz) - first, 0) for time_s in period_s)
            samples[:, start:stop] = [[0], [0], [(-1) ** number]]  # On a table, on either face.
        samples += NOISE_G * random.standard_normal(samples.shape, np.float32)
        return samples * self.gain.astype(np.float32)[:, None] + self.offset_g.astype(np.float32)[:, None]

    def _temperature_c(self, true_s: NDArray[np.float64]) -> NDArray[np.float64]:
        # Warmest in bed, some 18 hours after a morning's start; clothes and weather add a faster swing.
        worn_c = self.skin_c - 1.5 * np.sin(2 * np.pi * true_s / DAY_S) + 0.6 * np.sin(true_s / 1700)
        cooled = np.zeros(len(true_s))
        for start_s, end_s in self.not_worn_s:
            off_s, back_on_s = (true_s - start_s).clip(0, end_s - start_s), (true_s - end_s).clip(0)
            cooled += (1 - np.exp(-off_s / COOLING_S)) * np.exp(-back_on_s / WARMING_S)
        return np.asarray(worn_c + cooled.clip(0, 1) * (self.room_c - worn_c))


def _not_worn_s(duration_s: float, random: np.random.Generator) -> list[tuple[float, float]]:
    """One period in every two days, after the first hour: of hours and of minutes in turn."""
    if duration_s < FREE_LIVING_FROM_S:
        return []
    count = int(np.ceil(duration_s / (2 * DAY_S)))
    slot_s = (duration_s - 3600) / count
    periods = []
    for number in range(count):
        length_s = min(60 * (random.uniform(20, 45) if number % 2 else random.uniform(90, 300)), slot_s / 2.5)
        start_s = 3600 + number * slot_s + random.uniform(0, slot_s - length_s - 1800)
        periods.append((float(round(start_s)), float(round(start_s + length_s))))
    return periods


def _whole_blocks(pieces: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
    """The samples that do not fill the last block are dropped, as a device drops them."""
    held: list[NDArray[np.float32]] = []
    length = 0
    for piece in pieces:
        held.append(piece)
        length += piece.shape[1]
        if length >= WRITE_SAMPLES:
            joined, cut = np.concatenate(held, axis=1), length - length % BLOCK_SAMPLES
            yield joined[:, :cut]
            held, length = [joined[:, cut:]], length - cut
    if length >= BLOCK_SAMPLES:
        yield np.concatenate(held, axis=1)[:, : length - length % BLOCK_SAMPLES]
