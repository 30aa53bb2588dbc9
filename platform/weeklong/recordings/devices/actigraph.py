"""ActiGraph's .gt3x. Of info.txt, only what the samples need is read: the rest may name a person."""

import re
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.devices.actigraph_zip import Member, content, members
from weeklong.recordings.devices.records import YEARS_S, Holder
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.recording import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    NS_PER_S,
    Chunk,
    Findings,
    ReadSettings,
    Recording,
    Stream,
    regular_times_ns,
)

HEAD = struct.Struct("<BBIH")
MARK = 0x1E
PACKED, EVENT, WIDE = 0, 3, 26
"""Types of record: a second of 12-bit y, x, z; an event; a second of 16-bit x, y, z."""
SLEEPS, WAKES = b"\x08", b"\x09"
SCALES = {"NEO": 341.0, "CLE": 341.0, "MOS": 256.0}
"""By the start of the serial number, where info.txt gives none."""
TICKS_A_S, TICKS_AT_1970 = 10**7, 621_355_968_000_000_000
_COPY = "Copy it from the sensor again, or export its raw data as CSV with ActiLife."


class Record(NamedTuple):
    kind: int
    time_s: int
    payload: bytes


def read_gt3x(file: RawFile, sensor: str, _: ReadSettings, findings: Findings) -> Recording:
    found = members(file)
    if "log.bin" not in found:
        cause = (
            "is in ActiGraph's older format" if "activity.bin" in found else "is empty or no whole .gt3x file"
        )
        raise InputError(f"{file.name} {cause}. {_COPY}")
    text = next(content(file, found["info.txt"]), b"").decode("latin-1") if "info.txt" in found else ""

    def value(key: str, pattern: str) -> str:
        line = re.search(rf"(?m)^{key}: *({pattern})\s*$", text)
        return line[1] if line else ""

    reader = _Reader(file, found["log.bin"], sensor, findings)
    sizes = next(
        filter(None, (Counter(map(_count, filter(_has_samples, some))) for some in reader.records())), None
    )
    if not sizes:
        raise InputError(f"{file.name} has no readable samples. {_COPY}")
    rate_hz, serial = sizes.most_common(1)[0][0], value("Serial Number", r"\w+")[:3]
    scale = float(
        value("Acceleration Scale", r"[1-9]\d{1,3}(?:[.,]\d{1,9})?").replace(",", ".")
        or SCALES.get(serial, 0)
    )
    last_ticks = int(value("Last Sample Time", r"\d{18}") or 0)
    reader = replace(
        reader,
        rate_hz=rate_hz,
        turned=(serial, value("Firmware", r"[\d.]+")) == ("MOS", "1.6.0"),
        end_s=(last_ticks - TICKS_AT_1970) // TICKS_A_S,
    )
    if not scale:
        magnitude = np.median(np.linalg.norm(next(reader.chunks()).samples, axis=0))
        scale = min(SCALES.values(), key=lambda own: abs(own - magnitude))
        findings.doubts["scale"] = (
            f"The {sensor}'s file is cut short or gives no scale. By gravity, it has {scale:g} counts a g."
        )
    return Recording(
        (Stream(acceleration_channels(sensor), rate_hz, replace(reader, scale=scale).chunks),), findings
    )


def _count(record: Record) -> int:
    return len(record.payload) // 6 if record.kind == WIDE else len(record.payload) * 2 // 9


def _has_samples(record: Record) -> bool:
    return record.kind != EVENT and MIN_RATE_HZ <= _count(record) <= MAX_RATE_HZ


@dataclass(frozen=True)
class _Reader:
    file: RawFile
    log: Member
    sensor: str
    findings: Findings
    rate_hz: int = 0
    scale: float = 1.0
    turned: bool = False
    end_s: int = 0

    def records(self) -> Iterator[list[Record]]:
        """Those of samples and of sleep whose checksum is right. After any other, the next mark is sought."""
        rest, lost, blocks = b"", 0, content(self.file, self.log)
        block: bytes | None = b""
        while block is not None:
            block = next(blocks, None)
            text, records, at = rest + (block or b""), [], 0
            sums = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(text, np.uint8)).tobytes()
            while at + HEAD.size < len(text):
                mark, kind, time_s, size = HEAD.unpack_from(text, at)
                end = at + HEAD.size + size + 1
                sound = mark == MARK and YEARS_S[0] <= time_s < YEARS_S[1]
                if sound and end > len(text) and block is not None:
                    break
                if sound and end <= len(text) and sums[at] ^ sums[end] == 0xFF:
                    if kind in (PACKED, EVENT, WIDE):
                        records.append(Record(kind, time_s, text[at + HEAD.size : end - 1]))
                else:
                    end = max(text.find(MARK, at + 1), 0) or len(text)
                    lost += end - at - text.count(0, at, end)  # a device pads with zeros
                at = end
            rest = text[at:]
            if lost := lost + (len(rest.strip(b"\0")) if block is None else 0):
                self.findings.on(self.sensor, "records", f"left out about {lost:,} damaged or cut bytes.")
            yield records

    def chunks(self) -> Iterator[Chunk]:
        holder, last, next_s, asleep_until_s = Holder(self.file.name, self.rate_hz), None, 0, 0

        def held(until_s: int) -> Iterator[Chunk]:
            if last is not None and (until_s := min(until_s, asleep_until_s)) > next_s:
                yield from holder.chunks(last, next_s * NS_PER_S, until_s * NS_PER_S)
                text = (
                    f"held the last sample through {holder.minutes:,.1f} min of idle sleep, as ActiLife does."
                )
                self.findings.on(self.sensor, "idle sleep", text)

        for records in self.records():
            used = [one for one in records if one.payload in (SLEEPS, WAKES) or _has_samples(one)]
            kinds = [(one.kind, len(one.payload)) for one in used]
            cuts = [
                at for at, (one, other) in enumerate(pairwise(kinds), 1) if one != other or one[0] == EVENT
            ]
            for first, stop in pairwise([0, *cuts, len(used)] if used else []):
                record = used[first]
                if record.kind == EVENT:
                    until_s = record.time_s + (
                        record.payload == WAKES
                    )  # samples go on in that second or the next
                    asleep_until_s = YEARS_S[1] if record.payload == SLEEPS else min(asleep_until_s, until_s)
                elif _has_samples(record) and _count(record) <= self.rate_hz:
                    yield from held(record.time_s)
                    yield (chunk := self._chunk(used[first:stop]))
                    last, next_s, asleep_until_s = chunk.samples[:, -1], used[stop - 1].time_s + 1, 0
        yield from held(self.end_s)

    def _chunk(self, records: list[Record]) -> Chunk:
        count = _count(records[0])
        payloads = np.frombuffer(b"".join(one.payload for one in records), np.uint8).reshape(len(records), -1)
        if records[0].kind == WIDE:
            counts = np.ascontiguousarray(payloads[:, : 6 * count]).view("<i2").reshape(-1, 3).T
        else:
            counts = _twelve_bits(payloads)[:, : 3 * count].reshape(-1, 3).T[[1, 0, 2]]
        samples = np.ascontiguousarray(counts, np.float32)
        samples /= self.scale
        if self.turned:
            samples[:2] = samples[1].copy(), -samples[0]
        starts_ns = np.array([one.time_s for one in records]) * NS_PER_S
        return Chunk(np.add.outer(starts_ns, regular_times_ns(0, 0, count, self.rate_hz)).ravel(), samples)


def _twelve_bits(payloads: NDArray[np.uint8]) -> NDArray[np.int16]:
    """(record, value), high bit first."""
    padded = np.pad(payloads, ((0, 0), (0, -payloads.shape[1] % 3))).astype(np.uint16)
    one, two, three = (padded[:, at::3] for at in range(3))
    return (np.stack([one << 8 | two, two << 12 | three << 4], axis=2).view(np.int16) >> 4).reshape(
        len(payloads), -1
    )


FORMAT = Format("ActiGraph", (".gt3x",), read_gt3x)
