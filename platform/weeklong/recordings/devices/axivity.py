"""Axivity AX3 and AX6 files. The header is passed over, since its study notes may name a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, gyroscope_channels
from weeklong.errors import InputError
from weeklong.recordings.devices import axivity_blocks
from weeklong.recordings.devices.axivity_blocks import BLOCK, CAPACITY, HEADER_BYTES, WITH_GYROSCOPE, Blocks
from weeklong.recordings.devices.axivity_times import sample_times_ns, stretches
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.recording import NS_PER_S, Chunk, Findings, ReadSettings, Recording, Stream

BATCH_BLOCKS = 4096
"""Read and timed at once."""
MARGIN_BLOCKS = 128
"""Read on either side of a batch, for their anchors: over a second at the highest rate."""
CHUNK_BLOCKS = 1024
GAP_PERIODS = 1024
"""The reader marks every gap itself, and a later stretch may have a far lower rate than the first."""


def read_cwa(file: RawFile, sensor: str, findings: Findings) -> Stream:
    """The first good block gives the channels and the rate. A missing temperature is NaN."""
    block = _first_good_block(file)
    channels = acceleration_channels(sensor)
    if block["layout"][0] == WITH_GYROSCOPE:
        channels += gyroscope_channels(sensor)
    reader = _Reader(file, sensor, len(channels), float(axivity_blocks.rates_hz(block)[0]), findings)
    return Stream(channels, reader.rate_hz, reader.chunks, GAP_PERIODS)


def _read_blocks(stream: IO[bytes], first: int, count: int) -> Blocks:
    stream.seek(HEADER_BYTES + first * BLOCK.itemsize)
    content = stream.read(count * BLOCK.itemsize)
    return np.frombuffer(content, BLOCK, len(content) // BLOCK.itemsize)


def _first_good_block(file: RawFile) -> Blocks:
    with file.open() as stream:
        stream.seek(0)
        has_header, first = stream.read(2) == b"MD", 0
        while len(blocks := _read_blocks(stream, first, MARGIN_BLOCKS)):
            if len(
                good := blocks[(axivity_blocks.clocks_ns(blocks) >= 0) & (axivity_blocks.counts(blocks) > 0)]
            ):
                return good[:1]
            first += len(blocks)
            if not has_header:
                break
    if not has_header:
        raise InputError(f"{file.name} is empty or not an Axivity .cwa file. Copy it from the sensor again.")
    raise InputError(
        f"{file.name} has no readable samples: "
        + (f"its {first:,} blocks are damaged or not an AX3's or AX6's" if first else "it ends at its header")
        + ". Copy it from the sensor again."
    )


@dataclass
class _Reader:
    file: RawFile
    sensor: str
    channel_count: int
    rate_hz: float
    findings: Findings
    bad_blocks: int = 0
    """The most that any pass has met, so that a second pass adds nothing to the findings."""

    def chunks(self) -> Iterator[Chunk]:
        self.findings.figures.setdefault("bad_blocks", 0)
        starts_stretch, last_ns = True, 0
        for blocks, borders_ns, starts in self._runs():
            # A stuck clock can leave two batches with no anchor in common, and so at odds.
            starts_stretch |= starts or not 0 < int(borders_ns[0]) - last_ns < NS_PER_S
            if (chunk := self._chunk(blocks, borders_ns, starts_stretch)) is not None:
                starts_stretch, last_ns = False, int(chunk.times_ns[-1])
                yield chunk

    def _runs(self) -> Iterator[tuple[Blocks, NDArray[np.int64], bool]]:
        """Up to a chunk's worth of good blocks, the times of their borders, and if they start a stretch."""
        done = bad_blocks = 0
        with self.file.open() as stream:
            while True:
                start = min(done, MARGIN_BLOCKS)
                blocks = _read_blocks(stream, done - start, start + BATCH_BLOCKS + MARGIN_BLOCKS)
                if len(blocks) <= start:
                    if (stream.seek(0, 2) - HEADER_BYTES) % BLOCK.itemsize:
                        self.findings.on(self.sensor, "end", "the file ends in the middle of a block.")
                    return
                end = start + BATCH_BLOCKS
                clocks_ns = axivity_blocks.clocks_ns(blocks)
                bad_blocks += int(np.count_nonzero(clocks_ns[start:end] < 0))
                self._report_bad(bad_blocks)
                for stretch in stretches(blocks, clocks_ns):
                    if stretch.clock_jumped:
                        self.findings.on(self.sensor, "clock", "the clock jumps; kept as a gap.")
                    for first in range(max(stretch.first, start), min(stretch.stop, end), CHUNK_BLOCKS):
                        stop = min(first + CHUNK_BLOCKS, stretch.stop, end)
                        borders_ns = stretch.borders_ns[first - stretch.first : stop - stretch.first + 1]
                        yield blocks[first:stop], borders_ns, first == stretch.first
                done += min(BATCH_BLOCKS, len(blocks) - start)

    def _chunk(self, blocks: Blocks, borders_ns: NDArray[np.int64], starts_stretch: bool) -> Chunk | None:
        counts, samples = axivity_blocks.counts(blocks), axivity_blocks.unpack(blocks)[: self.channel_count]
        if len(samples) < self.channel_count:
            self.findings.on(self.sensor, "gyroscope", "left out a part that has no gyroscope.")
            return None
        if not counts.any():
            return None
        if (rate_hz := axivity_blocks.rates_hz(blocks[:1])[0]) != self.rate_hz:
            self.findings.on(
                self.sensor, "rate", f"the rate changes from {self.rate_hz:g} to {rate_hz:g} Hz."
            )
        if counts.min() < (capacity := CAPACITY[blocks["layout"][0]]):
            samples = samples.compress((np.arange(capacity) < counts[:, None]).ravel(), axis=1)
        return Chunk(
            sample_times_ns(borders_ns, counts),
            samples,
            temperature_c=axivity_blocks.temperatures_c(blocks).repeat(counts),
            starts_stretch=starts_stretch,
        )

    def _report_bad(self, bad_blocks: int) -> None:
        if bad_blocks > self.bad_blocks:
            figures = self.findings.figures
            figures["bad_blocks"] = int(figures["bad_blocks"]) + bad_blocks - self.bad_blocks
            self.bad_blocks = bad_blocks
            self.findings.on(
                self.sensor, "blocks", f"left out {bad_blocks:,} damaged block{'s' * (bad_blocks > 1)}."
            )


def _read(file: RawFile, sensor: str, _: ReadSettings, findings: Findings) -> Recording:
    return Recording((read_cwa(file, sensor, findings),), findings)


FORMAT = Format("Axivity", (".cwa",), _read)
