"""GENEActiv's .bin. Of the header, only the rate and the calibration are read."""

import binascii
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import AXES, acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.clocks.gaps import bridged_periods
from weeklong.recordings.devices.records import strays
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

HEADER_BYTES = 2**16
BLOCK_BYTES = 2**19
PAGE_SAMPLES, SAMPLE_BYTES = 300, 6
PAGE_MARK = b"Recorded Data"
PAGE = re.compile(
    rb"Recorded Data\s+[^\n]*\n[^\n]*\nPage Time: ?(20\d\d-\d\d-\d\d \d\d:\d\d:\d\d):(\d{3})\s+[^\n]*\n"
    rb"Temperature: ?(-?\d{1,3}(?:[.,]\d{1,9})?)?[^\n]*\n[^\n]*\n[^\n]*\nMeasurement Frequency:[^\n]*\n"
)
RATE = r"Measurement Frequency[:,;\t] ?\"?(\d{1,4}(?:[.,]\d{1,9})?)"


def read_geneactiv(file: RawFile, sensor: str, _: ReadSettings, findings: Findings) -> Recording:
    header = file.read(0, HEADER_BYTES).partition(PAGE_MARK)[0].decode("latin-1")

    def number(pattern: str, what: str, low: float, high: float) -> float:
        found = re.search(rf"(?m)^{pattern}\s*(?:Hz)?\s*$", header)
        if not (found and low <= (value := float(found[1].replace(",", "."))) <= high):
            raise InputError(
                f"{file.name} has no readable {what} in its header. Copy it from the sensor again."
            )
        return value

    rate_hz = number(RATE, "rate", MIN_RATE_HZ, MAX_RATE_HZ)
    if (true_hz := _rate_by_pages_hz(file)) and abs(true_hz / rate_hz - 1) > 0.02:
        findings.on(sensor, "rate", f"the header says {rate_hz:g} Hz, but the pages are at {true_hz:g} Hz.")
        rate_hz = true_hz
    gains = [number(rf"{axis} gain:(\d{{1,9}})", "calibration", 10_000, 60_000) for axis in AXES]
    offsets = [number(rf"{axis} offset:(-?\d{{1,9}})", "calibration", -25_600, 25_600) for axis in AXES]
    reader = _Reader(file, sensor, rate_hz, np.array(gains), np.array(offsets), findings)
    if next(reader.chunks(), None) is None:
        raise InputError(f"{file.name} has no readable page of samples. Copy it from the sensor again.")
    return Recording(
        (Stream(acceleration_channels(sensor), rate_hz, reader.chunks, bridged_periods(rate_hz)),), findings
    )


def _rate_by_pages_hz(file: RawFile) -> float | None:
    """Return the rate that the first pages state, if their times confirm it."""
    pages, rates_hz, starts = list(PAGE.finditer(file.read(0, 2 * HEADER_BYTES))), [], []
    for page in pages:
        if stated := re.search(RATE, page[0].decode("latin-1")):
            with suppress(ValueError):
                starts.append(np.datetime64(page[1].decode(), "ms") + int(page[2]))
                rates_hz.append(float(stated[1].replace(",", ".")))
    if len(starts) < 2:
        return None
    rate_hz, step_s = float(np.median(rates_hz)), np.median(np.diff(starts).astype(float)) / 1000
    is_confirmed = abs(step_s * rate_hz / PAGE_SAMPLES - 1) < 0.02
    return rate_hz if is_confirmed and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


@dataclass(frozen=True)
class _Reader:
    file: RawFile
    sensor: str
    rate_hz: float
    gains: NDArray[np.float64]
    offsets: NDArray[np.float64]
    findings: Findings

    def chunks(self) -> Iterator[Chunk]:
        bad = 0
        for block, is_last in self._blocks():
            pages = list(self._pages(block, is_last))
            kept = np.flatnonzero(
                ~strays(np.array([page[0] for page in pages], np.int64), 3000e9 / self.rate_hz)
            )
            if bad := bad + max(block.count(PAGE_MARK), block.count(b"Page Time:")) - len(kept):
                self.findings.on(self.sensor, "pages", f"left out {bad:,} damaged page{'s' * (bad > 1)}.")
            if len(kept):
                yield self._chunk(*zip(*(pages[at] for at in kept), strict=True))

    def _blocks(self) -> Iterator[tuple[bytes, bool]]:
        """Whole pages."""
        offset, is_last = 0, False
        while not is_last:
            block = self.file.read(offset, BLOCK_BYTES)
            is_last = len(block) < BLOCK_BYTES
            cut = len(block) if is_last or (mark := block.rfind(PAGE_MARK)) <= 0 else mark
            offset += cut
            yield block[:cut], is_last

    def _pages(self, block: bytes, is_last: bool) -> Iterator[tuple[int, float, bytes]]:
        """Time, temperature and samples."""
        digits, at = 2 * SAMPLE_BYTES * PAGE_SAMPLES, 0
        while page := PAGE.search(block, at):
            text, at = block[page.end() : page.end() + digits], page.end()
            if is_last and len(text) < digits and PAGE_MARK not in text:
                text = text.rstrip(b"\0\r\n")
                text = text[: len(text) - len(text) % (2 * SAMPLE_BYTES)]
                self.findings.on(self.sensor, "end", "the file ends in the middle of a page.")
            with suppress(ValueError):
                time_ns = np.datetime64(page[1].decode(), "ns").item() + int(page[2]) * NS_PER_S // 1000
                if content := binascii.unhexlify(text):
                    at += len(text)
                    yield time_ns, float((page[3] or b"nan").replace(b",", b".")), content

    def _chunk(self, starts_ns: Sequence[int], heat_c: Sequence[float], contents: Sequence[bytes]) -> Chunk:
        words = np.frombuffer(b"".join(contents), ">u2").astype(np.uint16).reshape(-1, 3).T
        samples = np.empty(words.shape, np.float32)
        # Each value is brought to the top of 16 bits, so that shifting it down keeps its sign.
        tops = words[0], words[0] << 12 | words[1] >> 4, words[1] << 8 | words[2] >> 8
        for axis, top in enumerate(tops):
            np.multiply(top.view(np.int16) >> 4, np.float32(100 / self.gains[axis]), out=samples[axis])
            samples[axis] -= np.float32(self.offsets[axis] / self.gains[axis])
        times_ns = np.add.outer(starts_ns, regular_times_ns(0, 0, PAGE_SAMPLES, self.rate_hz)).ravel()
        count = samples.shape[1]
        return Chunk(
            times_ns[:count], samples, temperature_c=np.array(heat_c, np.float32).repeat(PAGE_SAMPLES)[:count]
        )


FORMAT = Format("GENEActiv", (".bin",), read_geneactiv, opens_with=b"Device Identity")
