"""ActiGraph's ActiLife, whose ten title lines give the rate and the start."""

import re

import pyarrow as pa

from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import stamps_like
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ
from weeklong.recordings.tables.layout import Layout, Top

COUNTS = "holds epoch counts, not raw acceleration. Export the raw samples instead."


def recognise(top: Top) -> Layout | None:
    file, text, date_order = top.file, "\n".join(top.lines[:10]), top.settings.date_order
    if not re.search("Created By ActiGraph", text[:200], re.IGNORECASE):
        if top.settings.columns is None and top.find(lambda cells: "axis1" in map(str.lower, cells)):
            raise InputError(f"{file} {COUNTS} If its axes are raw, name them with --columns.")
        return None
    top.findings.flags_used.add("date_order")
    if re.search(r"Epoch Period \(hh:mm:ss\) [0:]*[1-9]", text):
        raise InputError(f"{file} {COUNTS}")
    rate = re.search(r" at (\d{1,4}) Hz", text)
    form = re.search(r"date format ([dM])", text)
    day, time = (
        re.search(r"Start Date (\w+[ /.-]+\w+[ /.,-]+\d+)", text),
        re.search(r"Start Time ([\d:.]+(?: ?[AP]M)?)", text),
    )
    if form:
        date_order = "dmy" if form[1] == "d" else "mdy"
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
    return Layout(rate_hz=float(rate[1]), start_ns=int(start_ns), date_order=date_order)
