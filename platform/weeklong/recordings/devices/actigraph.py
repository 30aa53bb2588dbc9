"""ActiGraph's .gt3x. Of info.txt, only what the samples need is read: the rest may name a person."""

import re
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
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
RUNS_JUDGED = 20
SCALES = {"NEO": 341.0, "CLE": 341.0, "MOS": 256.0}
"""By the start of the serial number, where info.txt gives none."""
TICKS_A_S, TICKS_AT_1970 = 10**7, 621_355_968_000_000_000
_COPY = "Copy it from the sensor again, or export its raw data as CSV with ActiLife."


class Run(NamedTuple):
    """Consecutive records of one type and size."""

    kind: int
    size: int
    times_s: list[int]
    payloads: list[bytes]

    @property
    def samples(self) -> int:
        """Of each record. 0 where they are no second of samples."""
        count = self.size // 6 if self.kind == WIDE else self.size * 2 // 9
        return count if self.kind != EVENT and MIN_RATE_HZ <= count <= MAX_RATE_HZ else 0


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
    sizes: Counter[int] = Counter()
    for run in islice((run for run in reader.runs() if run.samples), RUNS_JUDGED):
        sizes[run.samples] += len(run.times_s)
        if sizes.total() > RUNS_JUDGED:
            break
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
    if reader.turned:
        findings.on(sensor, "axes", "turned x and y back, which firmware 1.6.0 of this model stores turned.")
    if not scale:
        magnitude = np.median(np.linalg.norm(next(reader.chunks()).samples, axis=0))
        scale = min(SCALES.values(), key=lambda own: abs(own - magnitude))
        findings.doubt(
            "scale",
            f"The {sensor}'s file is cut short or gives no scale. By gravity, it has {scale:g} counts a g.",
        )
    return Recording(
        (Stream(acceleration_channels(sensor), rate_hz, replace(reader, scale=scale).chunks),), findings
    )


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

    def runs(self) -> Iterator[Run]:
        """Of the records of samples and events whose checksum is right. After any other, the next mark is sought."""
        rest, lost, blocks = b"", 0, content(self.file, self.log)
        block: bytes | None = b""
        while block is not None:
            block = next(blocks, None)
            text, runs, at = rest + (block or b""), [Run(EVENT, 0, [], [])], 0
            sums = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(text, np.uint8)).tobytes()
            while at + HEAD.size < len(text):
                mark, kind, time_s, size = HEAD.unpack_from(text, at)
                end = at + HEAD.size + size + 1
                sound = mark == MARK and YEARS_S[0] <= time_s < YEARS_S[1]
                if sound and end > len(text) and block is not None:
                    break
                if sound and end <= len(text) and sums[at] ^ sums[end] == 0xFF:
                    if kind in (PACKED, EVENT, WIDE):
                        if size != (run := runs[-1]).size or kind != run.kind:
                            runs.append(run := Run(kind, size, [], []))
                        run.times_s.append(time_s)
                        run.payloads.append(text[at + HEAD.size : end - 1])
                else:
                    end = max(text.find(MARK, at + 1), 0) or len(text)
                    lost += end - at - text.count(0, at, end)  # a device pads with zeros
                at = end
            rest = text[at:]
            if lost := lost + (len(rest.strip(b"\0")) if block is None else 0):
                self.findings.on(self.sensor, "records", f"left out about {lost:,} damaged or cut bytes.")
            yield from runs

    def chunks(self) -> Iterator[Chunk]:
        holder, last, next_s, asleep_until_s = Holder(self.file.name, self.rate_hz), None, 0, 0

        def held(until_s: int) -> Iterator[Chunk]:
            if last is not None and (until_s := min(until_s, asleep_until_s)) > next_s:
                yield from holder.chunks(last, next_s * NS_PER_S, until_s * NS_PER_S)
                text = (
                    f"held the last sample through {holder.minutes:,.1f} min of idle sleep, as ActiLife does."
                )
                self.findings.on(self.sensor, "idle sleep", text)

        for run in self.runs():
            if run.samples > self.rate_hz:
                self.findings.on(
                    self.sensor, "rate", f"left out records of over {self.rate_hz} samples a second."
                )
            elif run.samples:
                yield from held(run.times_s[0])
                yield (chunk := self._chunk(run))
                last, next_s, asleep_until_s = chunk.samples[:, -1], run.times_s[-1] + 1, 0
            for time_s, event in zip(run.times_s, run.payloads, strict=True) if run.kind == EVENT else ():
                if event == SLEEPS:
                    asleep_until_s = YEARS_S[1]
                elif event == WAKES:  # samples go on in that second or the next
                    asleep_until_s = min(asleep_until_s, time_s + 1)
        yield from held(self.end_s)

    def _chunk(self, run: Run) -> Chunk:
        records, count = len(run.times_s), run.samples
        if run.kind == WIDE:
            values = np.ndarray((records, 3 * count), "<i2", b"".join(run.payloads), strides=(run.size, 2))
        else:
            values = _twelve_bits(b"".join(run.payloads), records, run.size)
        samples, scale = np.empty((3, records, count), np.float32), np.float32(self.scale)
        axes = [0, 1, 2] if run.kind == WIDE else [1, 0, 2]
        signs = [1, -1, 1] if self.turned else [1, 1, 1]
        for own, axis, sign in zip(
            samples, [axes[1], axes[0], 2] if self.turned else axes, signs, strict=True
        ):
            np.divide(values[:, axis : 3 * count : 3], sign * scale, out=own)
        times_ns = np.add.outer(np.array(run.times_s) * NS_PER_S, regular_times_ns(0, 0, count, self.rate_hz))
        return Chunk(times_ns.ravel(), samples.reshape(3, -1))


def _twelve_bits(payloads: bytes, records: int, size: int) -> NDArray[np.int16]:
    """(record, value), high bit first. Two values share three bytes, and each lies within two of them."""
    pairs, padded = -(-size // 3), payloads + bytes(3)
    values = np.empty((records, pairs, 2), np.int16)
    for half in (0, 1):
        values[..., half] = np.ndarray((records, pairs), ">i2", padded, half, (size, 3))
    values[..., 1] <<= 4
    values >>= 4
    return values.reshape(records, -1)


FORMAT = Format("ActiGraph", (".gt3x",), read_gt3x)
