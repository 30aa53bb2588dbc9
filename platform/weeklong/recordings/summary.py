"""What is in a recording, before any preparation."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from weeklong.channels import is_gyroscope
from weeklong.recordings.labels.meanings import slips
from weeklong.recordings.recording import NS_PER_S, UNLABELLED, Recording
from weeklong.recordings.zones import iso_time


@dataclass(frozen=True)
class Summary:
    """Counts and times are those of the first stream."""

    samples: int
    channels: list[str]
    rate_hz: float | None
    """Measured between gaps."""
    start: str
    end: str
    mean: list[float]
    """Of the acceleration channels, in g."""
    labels: dict[str, int]
    gaps: int
    bad_blocks: int
    notes: list[str]
    nominal_rate_hz: float
    doubts: list[str]


def summarise(recording: Recording) -> Summary:
    mean: list[float] = []
    labels: Counter[str] = Counter()
    # Backwards, so that the counts left at the end are the first stream's.
    for stream in reversed(recording.streams):
        sums, own_labels = np.zeros(len(stream.channels)), Counter[str]()
        samples = stretches = covered_ns = first_ns = last_ns = 0
        for piece in stream.pieces():
            first_ns = first_ns if samples else int(piece.times_ns[0])
            covered_ns += int(piece.times_ns[-1] - (piece.times_ns[0] if piece.starts_stretch else last_ns))
            last_ns = int(piece.times_ns[-1])
            samples += len(piece)
            stretches += piece.starts_stretch
            sums += piece.samples.sum(axis=1, dtype=np.float64)
            if piece.labels is not None:
                counts = np.bincount(piece.labels[piece.labels != UNLABELLED])
                own_labels.update(dict(zip(piece.label_names, counts.tolist(), strict=False)))
        labels = own_labels or labels
        accelerations = [not is_gyroscope(channel) for channel in stream.channels]
        mean[:0] = (sums[accelerations] / max(samples, 1)).round(6).tolist()
    remarks = recording.findings.remarks
    return Summary(
        samples=samples,
        channels=list(recording.channels),
        rate_hz=round((samples - stretches) * NS_PER_S / covered_ns, 3) if covered_ns else None,
        start=iso_time(first_ns),
        end=iso_time(last_ns),
        mean=mean,
        labels=dict(sorted((+labels).items())),
        gaps=max(stretches - 1, 0),
        bad_blocks=int(recording.findings.figures.get("bad_blocks", 0)),
        notes=[remark.text for remark in remarks if remark.kind != "doubt"] + slips(labels),
        nominal_rate_hz=recording.streams[0].rate_hz,
        doubts=[remark.text for remark in remarks if remark.kind == "doubt"],
    )
