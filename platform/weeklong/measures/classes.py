"""Minutes and bouts of the model's own classes, with sleep as lying. These are the columns of `days.csv`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.activities import EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.seconds import Seconds
from weeklong.measures.tally import Column, Spans

STATES = {
    "not_worn": Column("Minutes in which a sensor was off the body, by its signal or by the diary.", "min"),
    "missing": Column("Minutes with no samples, or in stretches too short to classify.", "min"),
    "excluded": Column("Minutes that the diary leaves out.", "min"),
}
SHORTEST_BOUT_S = 10
BOUT = f"A bout is an unbroken, worn run of {SHORTEST_BOUT_S} seconds or more, and counts where it starts."
UPRIGHT = frozenset({"standing", "shuffling", "walking", "running", "stairs", "stairs_up", "stairs_down"})


class Classes:
    def __init__(self, labels: Sequence[str]) -> None:
        taken = {*STATES, *(f"{label}_bout" for label in labels)}
        self.labels = list(labels)
        self.names = [f"activity_{label}" if label in taken else label for label in labels]
        """The classes as they are called in columns. One that is called like a state gets a prefix."""
        self.states = [*self.names, *STATES]

    @property
    def day_columns(self) -> dict[str, Column]:
        own = {name: Column(f"Minutes of {name} while the sensors were worn.", "min") for name in self.names}
        return {f"{name}_min": column for name, column in (own | STATES).items()}

    @property
    def bout_columns(self) -> dict[str, Column]:
        """The columns of a person's row."""
        columns = {}
        for name in self.names:
            columns[f"{name}_bouts"] = Column(f"Bouts of {name} a valid day. {BOUT}", "count")
            columns[f"{name}_bout_min"] = Column(
                f"The mean length in minutes of the bouts of {name} on valid days.", "min"
            )
        if "sitting" in self.labels and not UPRIGHT.isdisjoint(self.labels):
            meaning = "Times a valid day that a bout of sitting is next followed by an upright one."
            columns["sit_to_stand"] = Column(meaning, "count")
        return columns

    def state_of(self, seconds: Seconds) -> NDArray[np.int16]:
        """Return each second's place in `states`."""
        states = seconds.label.copy()
        for place, state in enumerate((NOT_WORN, MISSING, EXCLUDED), len(self.names)):
            states[seconds.state == state] = place
        return states

    def minutes(self, seconds: Seconds, spans: Spans) -> pd.DataFrame:
        states = self.state_of(seconds)
        return pd.DataFrame(spans.parts_min({name: states == at for at, name in enumerate(self.day_columns)}))

    def bout_means(self, seconds: Seconds, days: Spans, valid: NDArray[np.bool_]) -> dict[str, float]:
        """Return `bout_columns`, over the days that are `valid`."""
        if not valid.any():
            return dict.fromkeys(self.bout_columns, np.nan)
        states = self.state_of(seconds)
        starts = np.flatnonzero(np.diff(states, prepend=np.int16(-1)))
        lengths_s = np.diff(starts, append=len(states))
        # A shorter run is passed over between a bout of sitting and the next, but a time without wear is not.
        kept = (lengths_s >= SHORTEST_BOUT_S) | (states[starts] >= len(self.names))
        kinds, lengths_s, counted = states[starts[kept]], lengths_s[kept], valid[days.of_second[starts[kept]]]
        means = {}
        for at, name in enumerate(self.names):
            own_s = lengths_s[counted & (kinds == at)]
            means[f"{name}_bouts"] = len(own_s) / valid.sum()
            means[f"{name}_bout_min"] = own_s.mean() / 60 if len(own_s) else np.nan
        if "sit_to_stand" in self.bout_columns:
            upright = np.isin(kinds, [at for at, label in enumerate(self.labels) if label in UPRIGHT])
            rises = (kinds[:-1] == self.labels.index("sitting")) & upright[1:] & counted[1:]
            means["sit_to_stand"] = rises.sum() / valid.sum()
        return {name: round(float(mean), 2) for name, mean in means.items()}
