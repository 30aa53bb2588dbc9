"""The ten title lines of a CSV file from ActiGraph's ActiLife."""

import re
from dataclasses import dataclass

import pyarrow as pa

from weeklong.errors import InputError
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ
from weeklong.recordings.times import stamps_like
from weeklong.storage import Location

COUNTS = "holds epoch counts, not raw acceleration. Export the raw samples instead."


@dataclass(frozen=True)
class Title:
    rate_hz: float | None = None
    start_ns: int = 0
    date_order: str | None = None


def read_title(file: Location, text: str, date_order: str | None) -> Title:
    """An empty title if the text is not ActiLife's."""
    if not re.search("Created By ActiGraph", text[:200], re.IGNORECASE):
        return Title()
    if re.search(r"Epoch Period \(hh:mm:ss\) [0:]*[1-9]", text):
        raise InputError(f"{file} {COUNTS}")
    rate = re.search(r" at (\d{1,4}) Hz", text)
    form = re.search(r"date format ([dM])", text)
    day, time = (
        re.search(r"Start Date (\w+[ /.-]+\w+[ /.,-]+\d+)", text),
        re.search(r"Start Time ([\d:.]+(?: ?[AP]M)?)", text),
    )
    date_order = {"d": "dmy", "M": "mdy"}[form[1]] if form else date_order
    try:
        if not (rate and day and time and MIN_RATE_HZ <= int(rate[1]) <= MAX_RATE_HZ):
            raise ValueError
        start = f"{day[1]} {time[1]}"
        start_ns = stamps_like(pa.array([start]), None, date_order).parse(pa.array([start]))[0]
    except ValueError:
        raise InputError(
            f"{file} has ActiLife's title without a readable rate and start. Export it again, "
            "or give --date-order if the title names no date format."
        ) from None
    return Title(float(rate[1]), int(start_ns), date_order)
