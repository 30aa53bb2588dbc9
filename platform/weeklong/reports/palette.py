"""Colours that colour-blind readers can tell apart, and that an activity keeps in every report."""

import zlib
from collections.abc import Iterable

# From the schemes of Okabe and Ito, and of Paul Tol. Postures are cool and movement is warm.
ACTIVITIES = {
    "lying": "#332288",
    "sitting": "#0072B2",
    "standing": "#88CCEE",
    "shuffling": "#009E73",
    "walking": "#E69F00",
    "running": "#D55E00",
    "stairs": "#F0E442",
    "stairs_up": "#F0E442",
    "stairs_down": "#999933",
    "cycling": "#CC79A7",
    "cycling_seated": "#CC79A7",
    "cycling_standing": "#882255",
    "not_worn": "#999999",
    "missing": "#EEEEEE",
    "excluded": "#000000",
}
OTHERS = (
    "#117733",
    "#44AA99",
    "#DDCC77",
    "#CC6677",
    "#AA4499",
    "#661100",
    "#6699CC",
    "#000000",
    "#FFAABB",
    "#BBCC33",
    "#EE8866",
)
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>PX*"


def colour_of(activity: str) -> str:
    """Depends on the name alone. Two unknown names can share a colour, so figures also name what they show."""
    return ACTIVITIES.get(activity) or OTHERS[zlib.crc32(activity.encode()) % len(OTHERS)]


def in_display_order(names: Iterable[str]) -> list[str]:
    """From rest to effort, then other activities by name, then the time that was not classified."""
    known = list(ACTIVITIES)
    return sorted(
        names, key=lambda name: (known.index(name) if name in known else known.index("not_worn") - 0.5, name)
    )
