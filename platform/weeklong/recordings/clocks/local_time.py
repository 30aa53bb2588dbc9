"""From the times in files to one clock that never jumps: local time at the recording's start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from weeklong.recordings.recording import (
    HOUR_NS,
    NS_PER_S,
    Chunk,
    Findings,
    Part,
    ReadSettings,
    Recording,
    Stream,
)
from weeklong.recordings.zones import (
    iso_minute,
    offset_at_instant_ns,
    offset_at_wall_ns,
    zone_named,
    zone_with,
)

MINUTE_NS = 60 * NS_PER_S
SLACK_NS = 2 * NS_PER_S


def on_one_offset(parts: Sequence[Part], settings: ReadSettings, findings: Findings) -> list[Part]:
    """Files whose times are instants get the same offset: that of the sensors which keep local time, if known."""
    known = [part.recording for part in parts if part.recording.utc_offset_ns is not None]
    if not known or len(parts) == 1:
        return list(parts)
    first = min(known, key=lambda own: own.start_ns() - (own.utc_offset_ns or 0))
    offset_ns = first.utc_offset_ns or 0
    if len(known) < len(parts) and settings.timezone:
        offset_ns = offset_at_instant_ns(zone_named(settings.timezone), first.start_ns() - offset_ns)
    elif len(known) < len(parts):
        findings.doubt(
            "zones",
            "Some files have times with a zone and others have not. They are taken to show the same clock: "
            "give --timezone.",
        )
    return [replace(part, recording=_with_offset(part.recording, offset_ns)) for part in parts]


def in_zone(recording: Recording, settings: ReadSettings) -> Recording:
    """Instants as `settings.timezone` shows them. Other times are taken to be local already."""
    if settings.timezone is None:
        return recording
    zone, start_ns = zone_named(settings.timezone), recording.start_ns()
    if recording.utc_offset_ns is None:
        return replace(recording, utc_offset_ns=offset_at_wall_ns(zone, start_ns))
    offset_ns = offset_at_instant_ns(zone, start_ns - recording.utc_offset_ns)
    if offset_ns != recording.utc_offset_ns:
        recording.findings.note("zone", f"Converted the times to {settings.timezone}.")
    return _with_offset(recording, offset_ns)


def _with_offset(recording: Recording, offset_ns: int) -> Recording:
    if recording.utc_offset_ns in (None, offset_ns):
        return recording
    return replace(recording.shifted(offset_ns - (recording.utc_offset_ns or 0)), utc_offset_ns=offset_ns)


def zone_of_stamps(findings: Findings) -> str | None:
    """Return the zone that a recording's own stamps show, where their first offset alone would not give local time.

    That is so if the offset changes, or if it is 0, which without a zone's name means UTC. Call this after reading.
    """
    offsets, named = findings.utc_offsets_ns, min(findings.zone_names, default=None)
    if len(set(offsets.values())) < 2:
        return named if not any(offsets.values()) else None
    if zone := named or zone_with(offsets):
        findings.note("zone", f"The stamps change their offset as {zone} does, and days follow them.")
    else:
        findings.doubt(
            "zone", "The stamps change their offset as no zone does. Days are those of the first offset."
        )
    return zone


def without_summer_time(recording: Recording, settings: ReadSettings) -> Recording:
    """Takes out the jump of stamps that follow the wall clock. A sensor's own clock has none."""
    if recording.utc_offset_ns is not None or settings.clock == "sensor":
        return recording

    def steadied(stream: Stream) -> Stream:
        return replace(
            stream, chunks=lambda: _WallClock(settings, recording.findings).steadied(stream.chunks())
        )

    return replace(recording, streams=tuple(map(steadied, recording.streams)))


@dataclass
class _WallClock:
    settings: ReadSettings
    findings: Findings
    first_ns: int = 0
    shift_ns: int = 0
    """What the stamps have gained since the start."""

    def steadied(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        last_ns = None
        for chunk in chunks:
            if last_ns is None:
                self.first_ns = last_ns = int(chunk.times_ns[0])
            steps_ns, times_ns = np.diff(chunk.times_ns, prepend=last_ns), chunk.times_ns - self.shift_ns
            for at in np.flatnonzero((steps_ns < -MINUTE_NS) | (steps_ns > 25 * MINUTE_NS)):
                jump_ns = self._jump_ns(int(chunk.times_ns[at] - steps_ns[at]), int(steps_ns[at]))
                if jump_ns:
                    times_ns[at:] -= jump_ns
                    self.shift_ns += jump_ns
            last_ns = int(chunk.times_ns[-1])
            yield replace(chunk, times_ns=times_ns)

    def _jump_ns(self, before_ns: int, step_ns: int) -> int:
        """How much of a step is a change of summer time."""
        when = iso_minute(before_ns + SLACK_NS)
        if not (change_ns := self._change_ns(before_ns, step_ns)):
            on_the_hour = (before_ns + SLACK_NS) % HOUR_NS < 2 * SLACK_NS
            if abs(abs(step_ns) - HOUR_NS) < SLACK_NS and (on_the_hour or step_ns < 0):
                mend = "but not so in this --timezone" if self.settings.timezone else "so give --timezone"
                self.findings.doubt(
                    "summer time",
                    f"The times jump by one hour at {when}, as wall clocks do for summer time, {mend}. "
                    "Time that repeats is counted once.",
                )
            return 0
        if step_ns < 0 or step_ns - change_ns < MINUTE_NS or self.settings.clock == "wall":
            self.findings.note(
                "summer time", f"The times follow the wall clock, whose jump after {when} is undone."
            )
            return change_ns
        self.findings.doubt(
            "summer time",
            f"Summer time changes in the gap after {when}. The times are taken for a sensor's, which do not jump. "
            "If they follow the wall clock's one-hour jump, later ones are an hour off: give --clock wall or sensor.",
        )
        return 0

    def _change_ns(self, before_ns: int, step_ns: int) -> int:
        """Of the zone's offset during a step. 0 if stamps have passed a change without a jump."""
        if self.settings.timezone is None:
            return 0
        zone = zone_named(self.settings.timezone)
        offset_ns = offset_at_wall_ns(zone, self.first_ns) + self.shift_ns
        if offset_at_instant_ns(zone, before_ns - offset_ns - MINUTE_NS) != offset_ns:
            return 0
        later_ns = before_ns - offset_ns + (step_ns if step_ns > 0 else step_ns + HOUR_NS + MINUTE_NS)
        change_ns = offset_at_instant_ns(zone, later_ns) - offset_ns
        return change_ns if step_ns - change_ns > -SLACK_NS else 0
