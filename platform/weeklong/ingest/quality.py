"""`quality.csv`: the account of every file of a source."""

from collections.abc import Iterator, Sequence

from weeklong.ingest.discovery import Cohort
from weeklong.ingest.subject import Receipt
from weeklong.recordings.recording import Source
from weeklong.reports.csv_output import write_csv
from weeklong.shards.manifest import Shard
from weeklong.storage import Location

QUALITY_NAME = "quality.csv"
QUALITY_COLUMNS = (
    "subject",
    "status",
    "reason",
    "lag_start_s",
    "lag_end_s",
    "start",
    "end",
    "hours",
    "labelled_hours",
    "gaps",
    "recorded_rate_hz",
    "measured_rate_hz",
    "notes",
    "files",
)


def write_quality(
    out: Location, cohort: Cohort, rate_hz: float, receipts: Sequence[Receipt], absent: Sequence[Shard]
) -> None:
    """`receipts` are in the order of the cohort's sources."""
    lines: list[dict] = [
        {"subject": source.subject, "files": _files(cohort, source), **_outcome(receipt, rate_hz)}
        for source, receipt in zip(cohort.sources, receipts, strict=True)
    ]
    lines += unread(cohort)
    lines += [
        {
            "subject": shard.subject,
            "status": "absent",
            "reason": f"No longer in the source, so left out of the manifest. {shard.file} is kept.",
            "files": "; ".join(source.path for source in shard.sources),
        }
        for shard in absent
    ]
    further = sorted({column for line in lines for column in line} - set(QUALITY_COLUMNS))
    write_csv(out / QUALITY_NAME, lines, [*QUALITY_COLUMNS, *further])


def unread(cohort: Cohort) -> Iterator[dict[str, str]]:
    """Yield the lines of the files that no subject is read from."""
    read = {source.subject: source for source in cohort.sources}
    for rival in cohort.rivals:
        reason = (
            f"{rival.files[0]} and {read[rival.subject].files[0]} are both subject '{rival.subject}', and "
            "only the latter is read. Remove one, or list each subject, sensor and file in a files.csv."
        )
        yield {
            "subject": rival.subject,
            "status": "skipped",
            "reason": reason,
            "files": _files(cohort, rival),
        }
    for other in cohort.others:
        yield {"status": other.status, "reason": other.reason, "files": cohort.relative(other.file)}


def _files(cohort: Cohort, source: Source) -> str:
    return "; ".join(map(cohort.relative, source.files))


def _outcome(receipt: Receipt, rate_hz: float) -> dict[str, object]:
    if receipt.shard is None:
        return {"status": "skipped", "reason": receipt.reason}
    return {
        "status": "ok",
        "hours": round(receipt.shard.samples / rate_hz / 3600, 4),
        "labelled_hours": round(sum(receipt.shard.labels.values()) / rate_hz / 3600, 4),
        "notes": " ".join(receipt.notes),
        **receipt.figures,
    }
