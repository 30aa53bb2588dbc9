"""Reading a diary, and putting each person's rows in order. A bad row costs only itself."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

from weeklong.errors import InputError
from weeklong.measures.diary import BED, LEFT_OUT, OFF, UNLISTED, Entry
from weeklong.measures.diary_layouts import EVENT, ID, failed, has_ends, is_diary_header, lines_of
from weeklong.measures.typed_cells import OpenDateOrderError, date_order_in, naive
from weeklong.recordings.ids import match_ids
from weeklong.recordings.tables.sheet import Sheet
from weeklong.storage import Location

START, STOP, REFERENCE = "start", "stop", "ref"
MEANINGS = {
    **dict.fromkeys(("night", "bed", "bedtime", "bed_time", "in_bed", "sleep", "asleep", "nap"), BED),
    **dict.fromkeys(
        ("mnw", "nw", "fnw", "forcednw", "forced_nw", "not_worn", "non_wear", "nonwear", "nowear", "no_wear"),
        OFF,
    ),
    **dict.fromkeys(("x", "exclude", "excluded", STOP), LEFT_OUT),
    **dict.fromkeys((START, "ne"), UNLISTED),
}
"""The fixed words, which include ActiPASS's. `Ref` marks a moment of standing still, and ends nothing."""
MAX_DOMAINS = 50
Rows = list[tuple[int, Entry]]


@dataclass(frozen=True)
class Diary:
    file: Location
    rows: dict[str, list[tuple[int, Entry]]]
    """By the ID as it is written, each with its number. A diary with no IDs has the empty one."""
    has_ends: bool

    def match(self, subjects: Collection[str]) -> tuple[dict[str, list[Entry]], list[str]]:
        """Return each subject's entries, and a warning for each ID that is not exactly a subject's."""
        found: dict[str, list[tuple[int, Entry]]] = defaultdict(list)
        warnings = []
        for own, fits in match_ids(self.rows, subjects).items():
            fits, where = fits if own else list(subjects), f"{self.file}, row {self.rows[own][0][0]}"
            if len(fits) == 1:
                found[fits[0]] += self.rows[own]
                if own not in ("", fits[0]):
                    warnings.append(f"{where}: the ID {own[:40]!r} is taken for the subject {fits[0]!r}.")
            else:
                fault = f"the ID {own[:40]!r} fits {'no' if not fits else 'more than one'} recording"
                warnings.append(f"{where}: {fault if own else 'there is no ID'}.")
        if not found:
            raise InputError(f"{warnings[0]} Write each ID as its subject is named, such as {min(subjects)}.")
        return {subject: self._in_order(rows) for subject, rows in found.items()}, warnings

    def _in_order(self, rows: Rows) -> list[Entry]:
        rows = sorted(rows, key=lambda row: row[0])
        good = [row for row in rows if not row[1].fault and row[1].event != REFERENCE]
        faults = [entry for _, entry in rows if entry.fault]
        return (_intervals if self.has_ends else _events)(self.file, good) + faults


def read_diary(file: Location, date_order: str | None = None, encoding: str | None = None) -> Diary:
    if not file.exists():
        raise InputError(f"{file} does not exist. Give --diary a CSV or .xlsx file.")
    if (sheet := Sheet.find(file, is_diary_header, encoding, verbatim=ID)) is None:
        raise InputError(
            f"{file} has no header of a diary. Name its columns ID,Date,Time,Event or ID,start,end,context, or for a "
            f"sleep log ID,date,bedtime,out_of_bed. The event may be called {' or '.join(EVENT)}."
        )
    order = date_order or date_order_in(cell for _, cells in sheet.rows for cell in cells)
    rows: dict[str, Rows] = defaultdict(list)
    for line in lines_of(sheet, order):
        try:
            try:
                entry = line.parse()
            except ValueError as error:
                entry = failed(line, f"{file.name}, row {line.number}, is not used: {error}.", order)
        except OpenDateOrderError as error:
            raise InputError(f"{file}, row {line.number}: {error}.") from None
        rows[line.subject].append((line.number, entry))
    entries = [entry for own in rows.values() for _, entry in own]
    if all(entry.fault for entry in entries):
        raise InputError(
            f"{file} has no row that can be used. {entries[0].fault if entries else 'Fill it in.'}"
        )
    if len({entry.event for entry in entries} - {*MEANINGS, REFERENCE, ""}) > MAX_DOMAINS:
        raise InputError(
            f"{file} has over {MAX_DOMAINS} different events. Keep comments in a column of their own."
        )
    return Diary(file, dict(rows), has_ends(sheet))


def _events(file: Location, rows: Rows) -> list[Entry]:
    """Each event lasts until the next. Of two with the same time, the later row stands."""
    faults = []
    rising = sum(naive(later.start) > naive(earlier.start) for (_, earlier), (_, later) in pairwise(rows))
    for at, ((_, earlier), (number, later)) in enumerate(pairwise(list(rows)), 1):
        above, here = naive(earlier.start), naive(later.start)
        is_late_bed = (
            MEANINGS.get(later.event) == BED
            and above.date() == here.date()
            and here < above
            and here.hour < 6
        )
        if is_late_bed and later.start and 2 * rising >= len(rows) - 1:
            rows[at] = number, later._replace(start=later.start + timedelta(1))
            text = f"{file.name}, row {number}, is before the row above, and is taken to be after midnight."
            faults.append(Entry(earlier.start, later.start + timedelta(1), "", text))
    rows = sorted(rows, key=lambda row: (naive(row[1].start), row[1].event != START, row[0]))
    ends = [entry.start for _, entry in rows[1:]] + [None]
    entries = [
        Entry(one.start, end, MEANINGS.get(one.event, one.event))
        for (_, one), end in zip(rows, ends, strict=False)
    ]
    if begun := next((entry.start for _, entry in rows if entry.event == START), None):
        entries.insert(0, Entry(None, begun, LEFT_OUT))
    stops = (entry.start for _, entry in rows if entry.event == STOP and naive(entry.start) > naive(begun))
    if (stopped := next(stops, None)) and [entry.event for _, entry in rows].count(START) < 2:
        entries.append(Entry(stopped, None, LEFT_OUT))
    return entries + faults


def _intervals(file: Location, rows: Rows) -> list[Entry]:
    """A fixed word may overlap anything. Where two domains overlap, the one that starts later stands."""
    numbers = {entry._replace(event=MEANINGS.get(entry.event, entry.event)): number for number, entry in rows}
    entries, faults = sorted(numbers, key=lambda entry: naive(entry.start)), []
    for one, other in pairwise(entry for entry in entries if entry.event not in (OFF, LEFT_OUT, BED)):
        if naive(other.start) < naive(one.end) and one.event != other.event:
            text = f"{file.name}: rows {numbers[one]} and {numbers[other]} overlap. The one that starts later stands."
            faults.append(Entry(other.start, min(one.end, other.end, key=naive), "", text))
    return entries + faults
