"""Several files as one recording: those of different sensors side by side, those of one sensor end to end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from weeklong.channels import sensors
from weeklong.errors import InputError
from weeklong.recordings.recording import (
    NS_PER_S,
    UNLABELLED,
    Chunk,
    Findings,
    Part,
    Recording,
    Stream,
    relabelled,
)
from weeklong.recordings.zones import iso_minute

SAME_START_NS = 60 * NS_PER_S
DOUBTFUL_OVERLAP_NS = 60 * NS_PER_S
DOUBTFUL_BREAK_NS = 3 * 86_400 * NS_PER_S
OWN_GAPS = 2**20
"""As `gap_periods`, of a stream that marks every gap itself."""
_MEND = "Remove a copy. If they are different people or sensors, list each subject, sensor and file in a files.csv."


@dataclass(frozen=True)
class _Piece:
    name: str
    stream: Stream

    @cached_property
    def head(self) -> Chunk:
        if (chunk := next(self.stream.chunks(), None)) is None:
            raise InputError(f"{self.name} has no samples. Copy it again, or move it away.")
        return chunk[:1].take(np.array([0]))  # a copy, so that the rest can go

    @property
    def start_ns(self) -> int:
        return int(self.head.times_ns[0])


def joined(parts: Sequence[Part], findings: Findings) -> Recording:
    first = replace(parts[0].recording, findings=findings)
    if len(parts) == 1:
        return first
    groups: dict[tuple[str, ...], list[_Piece]] = {}
    for part in parts:
        for stream in part.recording.streams:
            groups.setdefault(tuple(sensors(stream.channels)), []).append(_Piece(part.name, stream))
    if len({name for names in groups for name in names}) < sum(map(len, groups)):
        one, other = (pieces[0].name for pieces in list(groups.values())[:2])
        raise InputError(f"{one} and {other} have different sensors. Give all of a subject's files the same.")
    streams = tuple(_end_to_end(own, findings) if len(own) > 1 else own[0].stream for own in groups.values())
    offsets = [part.recording.utc_offset_ns for part in parts if part.recording.utc_offset_ns is not None]
    return replace(first, streams=streams, one_clock=False, utc_offset_ns=offsets[0] if offsets else None)


def _end_to_end(pieces: list[_Piece], findings: Findings) -> Stream:
    pieces = sorted(pieces, key=lambda piece: piece.start_ns)
    channels = min((piece.stream.channels for piece in pieces), key=len)
    sensor = " and ".join(sensors(channels))
    findings.note(
        f"{sensor} files",
        f"Joined {len(pieces)} files of the {sensor} in the order of their times, as if from one device.",
    )
    if len(rates := {piece.stream.rate_hz for piece in pieces}) > 1:
        findings.note(f"{sensor} rates", f"Their rates differ, from {min(rates):g} to {max(rates):g} Hz.")
    for one, other in pairwise(pieces):
        if not set(channels) <= set(one.stream.channels) & set(other.stream.channels):
            raise InputError(f"{one.name} and {other.name} have different columns. Give both the same.")
    labelled = any(piece.head.labels is not None for piece in pieces)
    heated = all(piece.head.temperature_c is not None for piece in pieces)

    def chunks() -> Iterator[Chunk]:
        codes: dict[str, int] = {}
        end_ns, earlier = None, pieces[0]
        for piece in pieces:
            rows, border_ns, is_first = [piece.stream.channels.index(name) for name in channels], end_ns, True
            if border_ns is not None:
                _judge_border(earlier, piece, border_ns, findings)
            for chunk in piece.stream.pieces():
                if is_first and border_ns is not None:
                    if not len(chunk := chunk[int(np.searchsorted(chunk.times_ns, border_ns, "right")) :]):
                        continue
                    periods = (chunk.times_ns[0] - border_ns) * piece.stream.rate_hz / NS_PER_S
                    chunk = replace(chunk, starts_stretch=bool(periods > 1.75 or piece.start_ns <= border_ns))
                if labelled and chunk.labels is None:
                    chunk = replace(chunk, labels=np.full(len(chunk), UNLABELLED, np.int16))
                is_first, end_ns = False, int(chunk.times_ns[-1])
                heat = chunk.temperature_c if heated else None
                yield relabelled(replace(chunk, samples=chunk.samples[rows], temperature_c=heat), {}, codes)
            if is_first:
                raise InputError(f"{earlier.name} and {piece.name} cover the same time. {_MEND}")
            earlier = piece

    return Stream(channels, max(rates), chunks, OWN_GAPS)


def _judge_border(earlier: _Piece, later: _Piece, end_ns: int, findings: Findings) -> None:
    overlap_ns = end_ns - later.start_ns
    if overlap_ns > 0 and later.start_ns - earlier.start_ns < min(SAME_START_NS, overlap_ns):
        raise InputError(f"{earlier.name} and {later.name} cover the same time. {_MEND}")
    one, other = (piece.name.rpartition("/")[2] for piece in (earlier, later))
    if overlap_ns > 0:
        text = f"{other} starts {overlap_ns / 60e9:,.1f} min before {one} ends, and is used from {iso_minute(end_ns)}."
        findings.note("overlap", text, doubtful=overlap_ns > DOUBTFUL_OVERLAP_NS)
    elif -overlap_ns > DOUBTFUL_BREAK_NS:
        findings.doubt(
            "visits",
            f"{other} starts {-overlap_ns / 86_400e9:,.0f} days after {one} ends, yet both count as one recording. "
            "To keep visits apart, give each its own subject in a files.csv.",
        )
