"""What the times show as they pass: the true rate, the small holes that are bridged, and the gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from weeklong.channels import sensors
from weeklong.errors import InputError
from weeklong.recordings.recording import GAP_PERIODS, MAX_GAPS, NS_PER_S, Chunk, Findings, Recording, Stream

MOST_BRIDGED_PERIODS = 5.5
NOTED_RATE_SHARE = 0.045
DOUBTFUL_SHARE = 0.1


def bridged_periods(rate_hz: float) -> float:
    """The longest step that is no gap: a hole of four samples, or of two at a low rate."""
    return float(np.clip(int(0.2 * rate_hz) + 0.5, 3.5, MOST_BRIDGED_PERIODS))


def watched(recording: Recording, name: str) -> Recording:
    watches = (
        _Watch(stream, name, not at, recording.findings) for at, stream in enumerate(recording.streams)
    )
    return replace(recording, streams=tuple(replace(watch.stream, chunks=watch.chunks) for watch in watches))


@dataclass
class _Watch:
    stream: Stream
    name: str
    is_first: bool
    findings: Findings
    done: bool = False

    def chunks(self) -> Iterator[Chunk]:
        return self.stream.chunks() if self.done else self._measured()

    def _measured(self) -> Iterator[Chunk]:
        period_ns = NS_PER_S / self.stream.rate_hz
        longest_ns, last_ns = self.stream.gap_periods * period_ns, None
        steps = covered_ns = holes = missing = gaps = 0
        for chunk in self.stream.chunks():
            gaps += last_ns is not None and not 0 < chunk.times_ns[0] - last_ns <= longest_ns
            last_ns = chunk.times_ns[-1]
            count, span_ns = len(chunk) - 1, chunk.times_ns[-1] - chunk.times_ns[0]
            if chunk.breaks(GAP_PERIODS * period_ns):
                steps_ns = np.diff(chunk.times_ns)
                steps_ns = steps_ns[(steps_ns > 0) & (steps_ns <= longest_ns)]
                gaps += count - len(steps_ns)
                usual_ns = max(period_ns, np.median(steps_ns)) if len(steps_ns) else period_ns
                long = steps_ns[steps_ns > GAP_PERIODS * usual_ns]
                holes, missing = holes + len(long), missing + int(np.rint(long / usual_ns - 1).sum())
                count, span_ns = len(steps_ns), steps_ns.sum()
            steps, covered_ns = steps + count, covered_ns + int(span_ns)
            if gaps > MAX_GAPS:  # the first pass finds this, before the steps in which each gap costs time
                raise InputError(f"{self.name} has over {MAX_GAPS:,} gaps. Check its times.")
            yield chunk
        self.done = True
        if covered_ns:
            self._report(steps * NS_PER_S / covered_ns, holes, missing / (steps + missing), missing)

    def _report(self, measured_hz: float, holes: int, share: float, missing: int) -> None:
        findings, sensor = self.findings, " and ".join(sensors(self.stream.channels))
        findings.figures["measured_rate_hz" if self.is_first else f"{sensor}_measured_rate_hz"] = round(
            measured_hz, 2
        )
        if abs(measured_hz / self.stream.rate_hz - 1) > NOTED_RATE_SHARE:
            findings.note(
                f"{sensor} pace",
                f"The {sensor} has {measured_hz:.1f} samples a second, for a nominal {self.stream.rate_hz:g} Hz.",
            )
        if holes:
            findings.note(
                f"{sensor} holes",
                f"Bridged {holes:,} hole{'s' * (holes > 1)} in the {sensor}, of {missing:,} samples ({share:.1%}).",
                doubtful=share > DOUBTFUL_SHARE,
            )
