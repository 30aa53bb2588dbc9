"""HUNT4's aligned back and thigh. It has no header, and zeros where the thigh has no sample."""

from weeklong.recordings.tables.layout import Layout, Top

NAMES = (
    "time",
    "back_x",
    "back_y",
    "back_z",
    "thigh_x",
    "thigh_y",
    "thigh_z",
    "back_temperature",
    "thigh_temperature",
)


def recognise(top: Top) -> Layout | None:
    if "_timesync_output." not in top.file.name.lower():
        return None
    first = top.find(lambda cells: len(cells) in (7, 9) and cells[0][:1].isdigit())
    return Layout(names=dict(enumerate(NAMES)) if first and not first.number else {}, zero_if_absent="thigh")
