"""GENEActiv's CSV: a hundred title lines, and then samples with no header."""

import re

from weeklong.recordings.devices.geneactiv import RATE
from weeklong.recordings.tables.layout import Layout, Line, Top

NAMES = {0: "time", 1: "x", 2: "y", 3: "z", 6: "temperature"}


def recognise(top: Top) -> Layout | None:
    if not re.match(r"\W*Device Type\W+GENEActiv", top.lines[0]):
        return None
    stamped = (
        at for at, line in enumerate(top.lines) if re.match(r'"?\d+[-/.]\d+[-/.]\d+[ T]\d+:\d\d', line)
    )
    if (start := next(stamped, None)) is None:
        return None
    delimiter = max(";\t,", key=lambda mark: min(top.lines[start].count(mark), max(NAMES)))
    rate = re.search(RATE, "\n".join(top.lines[:100]))
    return Layout(
        Line(start - 1, delimiter, []), NAMES, rate_hz=float(rate[1].replace(",", ".")) if rate else None
    )
