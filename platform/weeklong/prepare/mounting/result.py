"""The mounting of a recording's back and thigh sensors through time, and what is in doubt about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.periods import SensorEvidence
from weeklong.prepare.mounting.turns import OTHER, PLACES
from weeklong.prepare.settings import MOUNTING_TOPIC
from weeklong.recordings.zones import iso_minute
from weeklong.remarks import Remark

CHANGES_NAMED = 6


@dataclass
class Mounting:
    """Sensors go by the names that they have in the recording."""

    turns: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """For each sensor, the sample from which each turn holds."""
    swaps: list[tuple[int, bool]] = field(default_factory=lambda: [(0, False)])
    """The epoch of the sensor named back from which they are swapped, or not."""
    faults: list[str] = field(default_factory=list)
    """What differs from HUNT4's way."""
    doubts: list[Remark] = field(default_factory=list)

    def doubt(
        self,
        text: str,
        sensor: SensorEvidence | None = None,
        epochs: Sequence[int] = (),
        unusable: bool = False,
    ) -> None:
        """Add a doubt, about the whole recording or about the first to the last of these epochs of a sensor."""
        span = sensor.epochs.span_ns(epochs[0], epochs[-1] + 1) if sensor and len(epochs) else {}
        text = f"Mounting unsure: {text}."
        self.doubts.append(Remark(kind="doubt", topic=MOUNTING_TOPIC, text=text, unusable=unusable, **span))

    @property
    def swapped(self) -> bool:
        """Whether they are swapped at the start."""
        return self.swaps[0][1]

    def place(self, name: str) -> str:
        """Return where the sensor was at the start."""
        return OTHER.get(name, name) if self.swapped else name

    def places(self, name: str, epochs: NDArray) -> NDArray[np.intp]:
        """Return where it was at each of these epochs, as indices into PLACES."""
        firsts, swapped = np.array(self.swaps).T
        return PLACES.index(name) ^ swapped[np.searchsorted(firsts, epochs, "right") - 1]


def between(sensor: SensorEvidence, first: int, last: int) -> str:
    return "between {} and {}".format(*map(iso_minute, sensor.epochs.start_ns[[first, last]].tolist()))


def in_sequence(states: list[str]) -> str:
    more = len(states) - CHANGES_NAMED
    return ", then ".join(states[:CHANGES_NAMED] + [f"{more} more changes"] * (more > 0))
