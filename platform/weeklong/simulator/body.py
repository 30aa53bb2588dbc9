"""The acceleration at a simulated subject's lower back and right thigh.

Each segment has a tilt, which turns gravity, and the jolts of a gait. Vectors are (up, left, forward) in the
segment's own frame until the last step, which turns them to HUNT4's axes.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from weeklong.simulator.day import Bout

GAITS_FILE = Path(__file__).with_name("gaits.json")
"""Mean strides of HARTH (Logacjov et al. 2021, CC BY 4.0), from benchmarks/simulator/fit_gaits.py."""
HARMONICS = np.arange(1, 9)
PIECE_S = 600
TRANSITION_S = 1.5
NOISE_G = 0.006
RANGE_G = 8
# Back: x down, y left, z forward. Thigh: x down, y right, z backward.
SENSOR_AXES = np.array([np.diag([-1, 1, 1]), np.diag([-1, -1, -1])])


@dataclass(frozen=True)
class Movement:
    """Pairs are (back, thigh). Tilt is backwards from upright, so a seated thigh has 90 degrees."""

    tilt_deg: tuple[float, float]
    tilt_spread_deg: tuple[float, float]
    sway_deg: float
    stride_hz: float = 0.0
    unevenness: float = 0.12
    like: tuple[str, float] | None = None
    """For one with no stride of its own in `GAITS_FILE`: whose it borrows, and at what size."""


MOVEMENTS = {
    "walking": Movement((-14, 6), (4, 3), 2, 0.92),
    "running": Movement((-20, 12), (4, 4), 2, 1.36),
    "shuffling": Movement((-12, 2), (5, 4), 4, 0.70, 0.6, ("walking", 0.1)),
    "stairs_up": Movement((-20, 24), (4, 5), 2, 0.80),
    "stairs_down": Movement((-10, 14), (4, 4), 2, 0.94),
    "standing": Movement((-8, -3), (5, 4), 1.5),
    "sitting": Movement((10, 84), (11, 8), 1.2),
    "lying": Movement((86, 94), (6, 10), 0.5),
    "cycling_seated": Movement((-32, 54), (8, 6), 2, 1.15),
    "cycling_standing": Movement((-36, 32), (7, 6), 3, 1.00),
}


@dataclass(frozen=True)
class Person:
    cadence: float
    vigour: float
    mounting: NDArray[np.float64]
    """(sensor, 3, 3): how each sensor sits on its segment."""
    gaits: dict[str, NDArray[np.complex64]]
    """(sensor, direction, harmonic) for each activity."""

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Person":
        from scipy.spatial.transform import Rotation  # Slow to import, and every ingest imports this module.

        mounting = Rotation.from_rotvec(random.normal(0, [9, 5, 4], (2, 3)), degrees=True).as_matrix()
        size, phase = random.normal(0, 0.2, (2, 2, 3, len(HARMONICS)))
        gaits = {
            name: (stride * np.exp(size + 1j * phase)).astype(np.complex64)
            for name, stride in _strides().items()
        }
        return cls(random.lognormal(0, 0.07), random.lognormal(0, 0.16), SENSOR_AXES @ mounting, gaits)


@cache
def _strides() -> dict[str, NDArray[np.complex128]]:
    """(sensor, direction, harmonic) for each activity."""
    stored = json.loads(GAITS_FILE.read_text())
    strides = {}
    for name, movement in MOVEMENTS.items():
        source, share = movement.like or (name, 1.0)
        own = stored.get(source, {"size_g": np.zeros((6, len(HARMONICS))), "phase_rad": 0})
        in_sensor_axes = share * np.array(own["size_g"]) * np.exp(1j * np.array(own["phase_rad"]))
        strides[name] = SENSOR_AXES @ in_sensor_axes.reshape(2, 3, -1)
    return strides


def accelerations(
    person: Person, bouts: Sequence[Bout], rate_hz: float, random: np.random.Generator
) -> Iterator[tuple[Bout, NDArray[np.float32]]]:
    """Consecutive pieces, (6, time) in g, each within one bout and at most ten minutes long."""
    piece = round(PIECE_S * rate_hz)
    for bout, performance, before in _performances(person, bouts, random):
        length = round(bout.end_s * rate_hz) - round(bout.start_s * rate_hz)
        for first in range(0, length, piece):
            times_s = np.arange(first, min(first + piece, length)) / rate_hz
            vectors = _segments(MOVEMENTS[bout.activity], performance, before, times_s, slice(2))
            samples = (person.mounting.astype(np.float32) @ vectors).reshape(6, -1)
            samples += NOISE_G * random.standard_normal(samples.shape, np.float32)
            yield bout, samples.clip(-RANGE_G, RANGE_G)


def sensor_motion(
    person: Person, bouts: Sequence[Bout], sensor: int, rate_hz: float, random: np.random.Generator
) -> Iterator[NDArray[np.float32]]:
    """Consecutive pieces, (3, time), without noise. Equal generators give one motion at any rate."""
    piece = round(PIECE_S * rate_hz)
    mounting, done = person.mounting[sensor].astype(np.float32), 0
    for bout, performance, before in _performances(person, bouts, random):
        stop = int(bout.end_s * rate_hz)
        for first in range(done, stop, piece):
            times_s = (np.arange(first, min(first + piece, stop)) / rate_hz - bout.start_s).clip(0)
            movement = MOVEMENTS[bout.activity]
            yield mounting @ _segments(movement, performance, before, times_s, slice(sensor, sensor + 1))[0]
        done = stop


def _performances(
    person: Person, bouts: Sequence[Bout], random: np.random.Generator
) -> Iterator[tuple[Bout, "_Performance", NDArray[np.float64]]]:
    """With each, the posture that it starts from."""
    before = None
    for bout in bouts:
        performance = _Performance.draw(person, bout, random)
        yield bout, performance, performance.posture if before is None else before
        before = performance.posture


@dataclass(frozen=True)
class _Performance:
    """One bout's own way of doing its activity."""

    posture: NDArray[np.float64]
    """(tilt or roll, sensor), in radians."""
    stride_hz: float
    vigour: float
    sway_rad: float
    gait: NDArray[np.complex64]
    knots: NDArray[np.float64]
    """(curve, knot): random values two seconds apart, for everything that wanders."""

    @classmethod
    def draw(cls, person: Person, bout: Bout, random: np.random.Generator) -> "_Performance":
        movement = MOVEMENTS[bout.activity]
        side_deg = (
            random.choice([0, 85, -85, 180], p=[0.4, 0.27, 0.27, 0.06]) if bout.activity == "lying" else 0
        )
        posture_deg = [
            random.normal(movement.tilt_deg, movement.tilt_spread_deg),
            random.normal(side_deg, 7, 2),
        ]
        pace = random.lognormal(0, 0.05)
        return cls(
            posture=np.radians(posture_deg),
            stride_hz=movement.stride_hz * person.cadence * pace,
            vigour=person.vigour * pace**2,
            sway_rad=np.radians(0.05 if bout.asleep else movement.sway_deg),
            gait=person.gaits[bout.activity],
            knots=random.standard_normal((6, int((bout.end_s - bout.start_s) / 2) + 3)),
        )


def _segments(
    movement: Movement, own: _Performance, before: NDArray, times_s: NDArray, sensors: slice
) -> NDArray[np.float32]:
    """(sensor, direction, time)"""
    knots, left = own.knots.astype(np.float32), (times_s / 2).astype(int)
    wander = knots.take(left, axis=1) + np.diff(knots).take(left, axis=1) * _ease(times_s / 2 - left)
    arrived = _ease(times_s / TRANSITION_S)
    start, change = np.array([before, own.posture - before], np.float32)[:, :, sensors, None]
    tilt, roll = start + change * arrived
    tilt += own.sway_rad * wander[:2][sensors]
    jolts = np.zeros((len(tilt), 3, len(times_s)), np.float32)
    jolts[:, 1] = own.sway_rad * wander[2:4][sensors]
    if own.stride_hz:
        phase = (2 * np.pi * ((own.stride_hz * times_s + 0.4 * movement.unevenness * wander[4]) % 1)).astype(
            np.float32
        )
        effort = own.vigour * np.exp(movement.unevenness * wander[5]) * _ease(times_s / 0.5)
        angles = HARMONICS.astype(np.float32)[:, None] * phase
        jolts += effort * (own.gait[sensors].real @ np.cos(angles) - own.gait[sensors].imag @ np.sin(angles))
    return jolts + np.stack([np.cos(tilt), np.sin(tilt) * np.sin(roll), np.sin(tilt) * np.cos(roll)], axis=1)


def _ease(progress: NDArray) -> NDArray[np.float32]:
    """A smooth step from 0 to 1."""
    progress = np.minimum(progress, 1).astype(np.float32)
    return progress * progress * (3 - 2 * progress)
