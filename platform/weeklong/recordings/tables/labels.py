"""Labels that come beside a recording: a table of start, end and label."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.recording import DIARY_FLAGS, UNLABELLED, Chunk, ReadSettings, Recording
from weeklong.recordings.tables.columns import LABEL_NAMES
from weeklong.recordings.tables.rows import UNDATED_NS, label_codes
from weeklong.recordings.tables.sheet import Sheet
from weeklong.recordings.times import DAY_NS, YEAR_LAST, Stamps, find_date_order, stamps_like
from weeklong.recordings.zones import offset_at_wall_ns, zone_named
from weeklong.storage import Location

_ENDINGS = ("", "_time", "time", "_timestamp", "_datetime", "_s", "_ms")
COLUMNS = {
    "start": tuple(word + ending for word in ("start", "begin", "from", "onset") for ending in _ENDINGS),
    "end": tuple(word + ending for word in ("end", "stop", "to", "until", "offset") for ending in _ENDINGS),
    "label": (*LABEL_NAMES, "annotation", "class", "behaviour", "behavior"),
}
CLOCK = re.compile(r"\d\d?:\d\d")
NEAR_NS = 20 * DAY_NS
MOST_FORMS = 50


def with_labels(recording: Recording, files: Sequence[Location], settings: ReadSettings) -> Recording:
    """On the first stream. A label holds from its start up to, and not including, its end."""
    stream, findings, codes = recording.streams[0], recording.findings, dict[str, int]()
    bouts = sorted(bout for file in files for bout in _bouts(file, recording, settings, codes))
    borders_ns = np.array([bout[:2] for bout in bouts], np.int64).ravel()
    if len(overlaps := np.flatnonzero(np.diff(borders_ns) < 0)):
        (*_, file, line), (*_, other_file, other) = bouts[overlaps[0] // 2 :][:2]
        where = f"{file}: lines {line} and {other}" if file == other_file else f"{file} and {other_file}"
        raise InputError(f"{where} overlap. Give each moment one label.")
    between = np.full(len(borders_ns) + 1, UNLABELLED, np.int16)
    between[1::2] = [bout[2] for bout in bouts]

    def chunks() -> Iterator[Chunk]:
        used = False
        for chunk in stream.chunks():
            if chunk.labels is not None:
                findings.note("own labels", "The label file is used in place of the table's own labels.")
            labels = between[np.searchsorted(borders_ns, chunk.times_ns, side="right")]
            used = used or bool(labels.max() != UNLABELLED)
            yield replace(chunk, labels=labels, label_names=tuple(codes))
        if not used:
            findings.note("labels", "No label falls within the recording. Check the label file's times.")

    return replace(recording, streams=(replace(stream, chunks=chunks), *recording.streams[1:]))


def _bouts(
    file: Location, recording: Recording, settings: ReadSettings, codes: dict[str, int]
) -> Iterator[tuple[int, int, int, str, int]]:
    """Start and end in nanoseconds, label, file and line."""
    recording.findings.flags_used.update(DIARY_FLAGS)
    sheet = Sheet.read(file, COLUMNS, settings.encoding)
    start, end, label = (sheet.column(*names) or 0 for names in COLUMNS.values())
    rows = [(line, cells) for line, cells in sheet.rows if re.search(r"\d", cells[start] + cells[end])]
    if not rows:
        return
    date = sheet.column("date", "start_date")
    dates = {start: date, end: sheet.column("end_date", "date", "start_date")}
    texts = [
        f"{cells[day]} {cells[at]}"
        if (day := dates[at]) is not None and CLOCK.match(cells[at])
        else cells[at]
        for _, cells in rows
        for at in (start, end)
    ]
    lines = [line for line, _ in rows]
    unit_ns = 10**6 if sheet.names[start].endswith("_ms") else None
    times_ns = _Times(file, lines, recording, settings, unit_ns).read(texts).reshape(-1, 2)
    if date is not None:  # an end after midnight has its start's date
        times_ns[:, 1] += DAY_NS * (times_ns[:, 0] - times_ns[:, 1] > DAY_NS // 2)
    labels = label_codes(file, pa.array([cells[label].encode() for _, cells in rows]), codes).tolist()
    seen = set()
    for line, (start_ns, end_ns), code in zip(lines, times_ns.tolist(), labels, strict=True):
        if end_ns < start_ns:
            raise InputError(f"{file}, line {line}: the end is before the start. Swap them.")
        if code != UNLABELLED and end_ns > start_ns and (start_ns, end_ns, code) not in seen:
            seen.add((start_ns, end_ns, code))
            yield start_ns, end_ns, code, str(file), line


class _Times:
    """Reads starts and ends in turn, onto the recording's clock."""

    def __init__(
        self,
        file: Location,
        lines: list[int],
        recording: Recording,
        settings: ReadSettings,
        unit_ns: int | None,
    ) -> None:
        self._file, self._lines, self._recording, self._settings = file, lines, recording, settings
        self._start_ns, self._findings, self._unit_ns = recording.start_ns(), recording.findings, unit_ns

    def read(self, texts: list[str]) -> NDArray[np.int64]:
        """A spreadsheet drops the seconds or the time of some cells, so those of each form are read together."""
        forms: dict[str, list[int]] = {}
        for at, text in enumerate(texts):
            forms.setdefault(re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text)), []).append(at)
        order, times_ns, kinds = self._date_order(texts), np.zeros(len(texts), np.int64), set()
        for places in forms.values():
            cells = pa.array([texts[at] for at in places])
            try:
                if len(forms) > MOST_FORMS:
                    raise ValueError
                stamps = stamps_like(cells, self._unit_ns, order, sparse=True)
                times_ns[places] = stamps.parse(cells) + self._shift_ns(stamps)
                kinds.add(stamps.kind)
            except ValueError:
                at = next((at for at in places if not self._is_time(texts[at], order)), places[0])
                raise InputError(
                    f"{self._file}, line {self._lines[at // 2]}: expected a start and an end, but {texts[at][:40]!r} "
                    "is no time. Write it as 2024-03-31 14:05:09.020."
                ) from None
        if times_ns.max() < UNDATED_NS and "Unix" in kinds:
            self._findings.note(
                "label times", "The label file's times are taken as seconds from the recording's start."
            )
            return times_ns + (self._start_ns if self._start_ns > UNDATED_NS else 0)
        if times_ns.max() < UNDATED_NS:
            self._findings.note(
                "label times",
                "The label file's times of day are taken to begin on the recording's first day.",
            )
            steps_ns = np.diff(times_ns, prepend=self._start_ns % DAY_NS)
            return times_ns + ((steps_ns < -DAY_NS // 2).cumsum() + self._start_ns // DAY_NS) * DAY_NS
        return times_ns

    def _is_time(self, text: str, order: str | None) -> bool:
        with suppress(ValueError):
            return bool(
                len(stamps_like(pa.array([text]), self._unit_ns, order, sparse=True).parse(pa.array([text])))
            )
        return False

    def _date_order(self, texts: list[str]) -> str | None:
        """Where both orders fit the dates, the one that falls near the recording is meant."""
        first = next(filter(YEAR_LAST.match, texts), "")
        try:
            return self._settings.date_order or find_date_order(self._file, first, texts)
        except InputError:
            near, cells = [], pa.array([first])
            for order in ("dmy", "mdy"):
                with suppress(ValueError):
                    time_ns = stamps_like(cells, None, order, sparse=True).parse(cells)[0]
                    near += [order] * bool(abs(time_ns - self._start_ns) < NEAR_NS)
            if len(near) != 1:
                raise
            self._findings.note(
                "label dates", f"Read the label file's dates as {near[0]}, which fits the recording."
            )
            return near[0]

    def _shift_ns(self, stamps: Stamps) -> int:
        given_ns, own_ns = stamps.utc_offset_ns, self._recording.utc_offset_ns
        if given_ns is None and stamps.kind == "Unix" and self._settings.clock == "utc":
            given_ns = 0
        if given_ns is None:
            if own_ns == 0:
                self._findings.note(
                    "label zone", "The label file's times are taken for UTC, as the recording's are."
                )
            return 0
        if own_ns is None and self._settings.timezone:
            own_ns = offset_at_wall_ns(zone_named(self._settings.timezone), self._start_ns)
        if own_ns is None:
            self._findings.note(
                "label zone",
                "The sensor's clock is taken to be in the label file's zone. If not, give --timezone.",
            )
        return 0 if own_ns is None else own_ns - given_ns
