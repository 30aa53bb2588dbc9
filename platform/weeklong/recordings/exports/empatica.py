"""The Empatica E4's ACC.csv: a row with the start in UTC, a row with the rate, and then 64 counts a g."""

from weeklong.recordings.clocks.stamps import typed_times
from weeklong.recordings.devices.records import YEARS_S
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ
from weeklong.recordings.tables.layout import Layout, Line, Top
from weeklong.recordings.tables.lines import number_in, split_line


def recognise(top: Top) -> Layout | None:
    starts = top.find(lambda cells: len(cells) == 3 and len(set(cells)) == 1 and len(cells[0]) >= 10)
    if starts is None or starts.number or len(top.lines) < 2:
        return None
    rates, (start,) = split_line(top.lines[1], starts.delimiter), typed_times(starts.cells[:1], None, None)
    if len(set(rates)) != 1 or not MIN_RATE_HZ <= number_in(rates[0]) <= MAX_RATE_HZ:
        return None
    if start is None or not YEARS_S[0] < start.time_ns // 10**9 < YEARS_S[1]:
        return None
    names, header = dict(enumerate("xyz")), Line(1, starts.delimiter, [])
    return Layout(
        header, names, counts=((64, 0),), rate_hz=number_in(rates[0]), start_ns=start.time_ns, in_utc=True
    )
