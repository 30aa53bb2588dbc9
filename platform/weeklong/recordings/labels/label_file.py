"""Putting the bouts of label files on a recording's clock, and on its samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import DAY_NS, YEAR_LAST, TypedTime, find_date_order, typed_times
from weeklong.recordings.ids import match_ids
from weeklong.recordings.labels.layouts import Bout, Bouts, read_bouts
from weeklong.recordings.recording import (
    DIARY_FLAGS,
    HOUR_NS,
    NS_PER_S,
    UNLABELLED,
    Chunk,
    ReadSettings,
    Recording,
)
from weeklong.recordings.tables.rows import UNDATED_NS, label_codes
from weeklong.recordings.zones import offset_at_wall_ns, zone_named
from weeklong.remarks import listed
from weeklong.storage import Location

TOPIC = "labels"
NEAR_NS = 20 * DAY_NS
NOTED_SHARE, DOUBTFUL_SHARE, UNUSABLE_SHARE = 0.005, 0.1, 0.9
"""Of the labelled time, outside the recording. Beyond the last, times from a start must be in another unit."""
MEND = "If its clock is off, give it a start or an offset_s in files.csv."


class Shift(NamedTuple):
    """What `files.csv` says of one file's clock."""

    start: TypedTime | None = None
    """When a label file's time 0 was, or when a recording truly began."""
    offset_ns: int = 0
    """It is added to the file's times."""


class _Placed(NamedTuple):
    start_ns: int
    end_ns: int
    code: int
    file: str
    line: int


def with_labels(
    recording: Recording, subject: str, files: Sequence[tuple[Location, Shift]], settings: ReadSettings
) -> Recording:
    """Label the first stream. A label holds from its start up to, and not including, its end."""
    stream, findings, codes = recording.streams[0], recording.findings, dict[str, int]()
    findings.flags_used.update(DIARY_FLAGS)
    bouts = sorted(
        bout
        for file, shift in files
        for bout in _LabelFile(file, shift, recording, settings).placed(subject, codes)
    )
    borders_ns = np.array([bout[:2] for bout in bouts], np.int64).reshape(-1, 2)
    if len(overlaps := np.flatnonzero(np.diff(borders_ns.ravel()) < 0)):
        one, other = bouts[overlaps[0] // 2 :][:2]
        where = (
            f"{one.file}: lines {one.line} and {other.line}"
            if one.file == other.file
            else f"{one.file} and {other.file}"
        )
        raise InputError(f"{where} overlap. Keep one label for any time, from one tier and one annotator.")
    between = np.full(borders_ns.size + 1, UNLABELLED, np.int16)
    between[1::2] = [bout.code for bout in bouts]

    def chunks() -> Iterator[Chunk]:
        span_ns = []
        for chunk in stream.chunks():
            if chunk.labels is not None:
                findings.note("own labels", "The label file is used in place of the table's own labels.")
            span_ns += [chunk.times_ns[0], chunk.times_ns[-1]]
            labels = between[np.searchsorted(borders_ns.ravel(), chunk.times_ns, side="right")]
            yield replace(chunk, labels=labels, label_names=tuple(codes))
        if (
            bouts
            and span_ns
            and (share := _share_outside(borders_ns, min(span_ns), max(span_ns))) > NOTED_SHARE
        ):
            text = (
                "No label falls within" if share == 1 else f"{share:.0%} of the labelled time falls outside"
            )
            findings.note(TOPIC, f"{text} the recording. {MEND}", doubtful=share > DOUBTFUL_SHARE)

    return replace(recording, streams=(replace(stream, chunks=chunks), *recording.streams[1:]))


def _share_outside(borders_ns: NDArray[np.int64], first_ns: int, last_ns: int) -> float:
    inside_ns = np.diff(borders_ns.clip(first_ns, last_ns)).sum(dtype=float)
    return float(1 - inside_ns / max(np.diff(borders_ns).sum(dtype=float), 1))


@dataclass
class _LabelFile:
    file: Location
    shift: Shift
    recording: Recording
    settings: ReadSettings

    def placed(self, subject: str, codes: dict[str, int]) -> Iterator[_Placed]:
        found = read_bouts(self.file, self.settings.encoding)
        if not (bouts := self._own(found.bouts, subject)):
            self.recording.findings.note("no labels", f"{self.file.name} has no labels.", self.file.path)
            return
        borders_ns = self._borders_ns(replace(found, bouts=bouts)) + self.shift.offset_ns
        labels, seen = label_codes(self.file, pa.array([bout.label.encode() for bout in bouts]), codes), set()
        for bout, (start_ns, end_ns), code in zip(bouts, borders_ns.tolist(), labels.tolist(), strict=False):
            if end_ns < start_ns:
                raise InputError(f"{self.file}, line {bout.line}: the end is before the start. Swap them.")
            if code != UNLABELLED and end_ns > start_ns and (start_ns, end_ns, code) not in seen:
                seen.add((start_ns, end_ns, code))
                yield _Placed(start_ns, end_ns, code, str(self.file), bout.line)

    def _own(self, bouts: list[Bout], subject: str) -> list[Bout]:
        """Of a file with several people, keep this subject's bouts."""
        if len(people := list(dict.fromkeys(bout.person for bout in bouts if bout.person))) < 2:
            return bouts
        own = [person for person, fits in match_ids(people, [subject]).items() if fits]
        if not own:
            raise InputError(
                f"{self.file} has labels of {listed(list(map(repr, people)), 5)}, and none of them is {subject!r}. "
                "Export each person alone, or name the subject as it does."
            )
        others = listed([repr(person) for person in people if person not in own], 5)
        self._note("label people", f"Left out the labels of {others}.")
        return [bout for bout in bouts if bout.person in own]

    def _borders_ns(self, found: Bouts) -> NDArray[np.int64]:
        """Return each bout's start and end on the recording's clock, or none at all if they cannot be right."""
        if found.unit == "frames":
            raise InputError(
                f"{self.file} counts frames. Divide them by the frame rate, and call the columns start,end."
            )
        texts = [text for bout in found.bouts for text in (bout.start, bout.end)]
        unit_ns = {"ms": 10**6, "samples": round(NS_PER_S / self.recording.streams[0].rate_hz)}.get(
            found.unit
        )
        parsed, times = typed_times(texts, unit_ns, self._date_order(texts)), []
        for at, time in enumerate(parsed):
            if time is None:
                raise InputError(
                    f"{self.file}, line {found.bouts[at // 2].line}: expected a start and an end, but "
                    f"{texts[at][:40]!r} is no time. Write it as 2024-03-31 14:05:09.020."
                )
            times.append(time)
        times_ns = np.array([time.time_ns for time in times]).reshape(-1, 2)
        if times_ns.max() < UNDATED_NS:
            return self._undated(times_ns, found.from_video or any(time.kind == "Unix" for time in times))
        times_ns = np.array(list(map(self._on_own_clock_ns, times))).reshape(-1, 2)
        is_next_day = (times_ns[:, 0] - times_ns[:, 1] > DAY_NS // 2) & (
            times_ns[:, 0] - times_ns[:, 1] < DAY_NS
        )
        times_ns[:, 1] += DAY_NS * is_next_day  # an end after midnight may have been given its start's date
        return times_ns

    def _undated(self, times_ns: NDArray[np.int64], from_start: bool) -> NDArray[np.int64]:
        """Times without a date count from a start, or are times of day."""
        if self.shift.start:
            return times_ns + self._on_own_clock_ns(self.shift.start)
        first_ns, last_ns = self._span_ns
        elapsed_ns = times_ns + (
            first_ns if first_ns > UNDATED_NS or times_ns.min() < first_ns - NS_PER_S else 0
        )
        if not from_start:
            steps_ns = np.diff(times_ns.ravel(), prepend=first_ns % DAY_NS)
            days = (steps_ns < -DAY_NS // 2).cumsum().reshape(-1, 2) + first_ns // DAY_NS
            of_day_ns = times_ns + days * DAY_NS
            fits, may_be_elapsed = (
                _share_outside(of_day_ns, first_ns, last_ns) < 0.5,
                times_ns.min() < HOUR_NS,
            )
            if fits or not may_be_elapsed:
                text = "The label file's times of day are taken to begin on the recording's first day."
                if is_unclear := may_be_elapsed and bool((of_day_ns != elapsed_ns).any()):
                    text += " If they count from a video's start, give it that start in files.csv."
                self.recording.findings.note("label times", text, self.file.path, doubtful=is_unclear)
                return of_day_ns
        if (share := _share_outside(elapsed_ns + self.shift.offset_ns, first_ns, last_ns)) > UNUSABLE_SHARE:
            text = (
                f"{self.file.name} is not used: counted from the recording's start, {share:.0%} of its time falls "
                "outside the recording. If it counts milliseconds or samples, call its first column start_ms or "
                f"start_sample. {MEND}"
            )
            self.recording.findings.doubt("label times", text, self.file.path)
            return times_ns[:0]
        self._note(
            "label times", f"The label file's times are taken to count from the recording's start. {MEND}"
        )
        return elapsed_ns

    @cached_property
    def _span_ns(self) -> tuple[int, int]:
        ends_ns = [
            int(end) for chunk in self.recording.streams[0].chunks() for end in chunk.times_ns[[0, -1]]
        ]
        return ends_ns[0], max(ends_ns)

    @cached_property
    def _start_ns(self) -> int:
        return self.recording.start_ns()

    def _date_order(self, texts: list[str]) -> str | None:
        """Where both orders fit the dates, the one that falls near the recording is meant."""
        first = next(filter(YEAR_LAST.match, texts), "")
        try:
            return self.settings.date_order or find_date_order(self.file, first, texts)
        except InputError:
            times = {order: typed_times([first], None, order)[0] for order in ("dmy", "mdy")}
            near = [
                order
                for order, time in times.items()
                if time and abs(time.time_ns - self._start_ns) < NEAR_NS
            ]
            if len(near) != 1:
                raise
            self._note("label dates", f"Read the label file's dates as {near[0]}, which fits the recording.")
            return near[0]

    def _on_own_clock_ns(self, time: TypedTime) -> int:
        given_ns, own_ns = time.utc_offset_ns, self.recording.utc_offset_ns
        if given_ns is None and time.kind == "Unix" and self.settings.clock in (None, "utc"):
            given_ns = 0
        if own_ns is None and self.settings.timezone:
            own_ns = offset_at_wall_ns(zone_named(self.settings.timezone), self._start_ns)
        if given_ns is not None and own_ns is not None:
            return time.time_ns + own_ns - given_ns
        if given_ns is not None:
            self._note(
                "label zone",
                "The sensor's clock is taken to be in the label file's zone. If not, give --timezone.",
            )
        elif own_ns == 0 and not self.settings.timezone:
            self._note("label zone", "The label file's times are taken for UTC, as the recording's are.")
        return time.time_ns

    def _note(self, topic: str, text: str) -> None:
        self.recording.findings.note(topic, text)
