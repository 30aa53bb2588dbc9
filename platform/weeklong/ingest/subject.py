"""The work on one subject, and the receipt that says it is done."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import Field, ValidationError

from weeklong.errors import InputError
from weeklong.ingest.channels import in_order, own_channels, require_channels
from weeklong.ingest.discovery import RECEIPTS
from weeklong.ingest.plan import Plan
from weeklong.ingest.stored import StoredSource
from weeklong.prepare.resampling import resample
from weeklong.prepare.resolution import Resolution
from weeklong.prepare.settings import was_left_turned
from weeklong.prepare.steps import prepare
from weeklong.recordings.recording import NS_PER_S, Chunk, Findings, Source
from weeklong.recordings.summary import iso_time
from weeklong.recordings.tables import harth
from weeklong.shards.manifest import Shard, SourceFile, Stored
from weeklong.shards.reader import read_index
from weeklong.shards.row import FORMAT_VERSION
from weeklong.shards.sketches import take_sketches
from weeklong.shards.writer import ShardWriter
from weeklong.storage import Location
from weeklong.threads import one_blas_thread

SHARDS = "shards"
NAMING = "2"
"""Sets a shard's name apart from that of one which an earlier release made from the same files and settings."""


class Receipt(Stored):
    """Written last, so a subject that has one is complete. It has either a shard or a reason."""

    format_version: int = FORMAT_VERSION
    subject: str
    plan_key: str
    sources: list[SourceFile]
    shard: Shard | None = None
    reason: str = ""
    notes: list[str] = Field(default_factory=list)
    figures: dict[str, int | float | str] = Field(default_factory=dict)


@dataclass(frozen=True)
class SubjectTask:
    source: Source
    folder: Location
    """The folder that the source's paths are relative to."""
    out: Location
    plan: Plan

    @property
    def name(self) -> str:
        """A file name that is safe and distinct whatever the subject is called."""
        subject = self.source.subject
        return f"{re.sub(r'[^A-Za-z0-9]', '_', subject)[:40]}-{_short_hash(subject)}"

    @property
    def receipt_file(self) -> Location:
        return self.out / RECEIPTS / f"{self.name}.json"

    def valid_receipt(self) -> Receipt | None:
        """The receipt of an earlier run, unless the files or the plan changed or the shard is gone."""
        try:
            receipt = Receipt.model_validate_json(self.receipt_file.read_bytes())
        except (FileNotFoundError, ValidationError):
            return None
        stamps = [(source.path, source.size, source.modified_ns) for source in receipt.sources]
        stored = [receipt.shard.file, receipt.shard.index_file] if receipt.shard else []
        valid = (
            (receipt.format_version, receipt.plan_key) == (FORMAT_VERSION, self.plan.key)
            and stamps == list(map(self._stamp, self.source.files))
            and all((self.out / name).exists() for name in stored)
        )
        if valid and receipt.shard and receipt.shard.sketches is None:
            return self._from_earlier_release(receipt, receipt.shard)
        return receipt if valid else None

    def _from_earlier_release(self, receipt: Receipt, shard: Shard) -> Receipt | None:
        """Keep a shard of a release before 0.3, unless that left its sensors turned or misread its label codes."""
        settings = self.plan.settings
        if isinstance(self.source, StoredSource):
            return receipt
        if settings.reorient is None and not settings.tables_as_stored and was_left_turned(shard):
            return None
        if not shard.labels:
            return receipt
        try:
            with self.source.open(settings) as recording:
                for stream in recording.streams:
                    next(stream.chunks(), None)
                findings = recording.findings
        except (InputError, OSError):
            return None
        if has_harth_codes(shard) and findings.notes.get(harth.TOPIC) != harth.NOTE:
            return None
        completed = {
            "stated_id": findings.figures.get("stated_id"),
            "sketches": take_sketches(
                self.out / shard.file,
                read_index(self.out / shard.index_file),
                self.plan.channels,
                self.plan.rate_hz,
            ),
        }
        receipt = receipt.model_copy(update={"shard": shard.model_copy(update=completed)})
        self.receipt_file.write_json(receipt.model_dump())
        return receipt

    @one_blas_thread()
    def run(self) -> Receipt:
        """A bad recording gives a receipt with the reason. A failure to write is raised."""
        receipt = Receipt(subject=self.source.subject, plan_key=self.plan.key, sources=[])
        try:
            sources = list(map(self._fingerprint, self.source.files))
        except OSError as error:
            # Not stored: a permission or a mount can be mended without any change to the file.
            return receipt.model_copy(update={"reason": f"Cannot read the recording: {error}"})
        try:
            outcome = self._store(sources)
        except InputError as error:
            outcome = {"reason": str(error)}
        receipt = receipt.model_copy(update={"sources": sources, **outcome})
        self.receipt_file.write_json(receipt.model_dump())
        return receipt

    def _store(self, sources: list[SourceFile]) -> dict[str, object]:
        plan = self.plan
        # New content gets a new name, so the old manifest stays true until the new one replaces it.
        name = f"{SHARDS}/{self.name}-{_short_hash(plan.key, NAMING, *(source.digest for source in sources))}"
        source, settings, resolution = self.source, plan.settings, Resolution()
        with source.open(settings) as opened:
            require_channels(source, own_channels(source, opened.channels, settings), plan.channels, settings)
            recording = source.correct(resolution.listening_to(opened)).renamed(settings.renames)
            if isinstance(source, StoredSource):
                recording = source.prepare_again(recording, settings)
            else:
                recording = prepare(recording, settings, from_device=source.from_device)
            findings = recording.findings
            findings.figures.setdefault("recorded_rate_hz", recording.rate_hz)
            if extra := [channel for channel in recording.channels if channel not in plan.channels]:
                why = "the model does not use" if settings.channels else "most recordings lack"
                findings.notes["channels"] = f"Left out {', '.join(extra)}, which {why}."
            chunks = in_order(resample(recording, plan.rate_hz), recording.channels, plan.channels)
            step_g = settings.resolution_mg / 1000 if settings.resolution_mg else resolution.step_g
            if step_g:
                findings.figures["stored_step_mg"] = round(1000 * step_g, 3)
            shard = ShardWriter(self.out, plan.channels, plan.rate_hz, step_g).write(
                name, source.subject, _with_figures(chunks, findings), sources
            )
        remarks = findings.all_remarks()
        identity = {"stated_id": findings.figures.get("stated_id")}
        if isinstance(source, StoredSource):
            identity = {
                "stated_id": source.shards.shards[0].stated_id,
                "raw_digest": source.shards.shards[0].digest,
            }
        shard = shard.model_copy(
            update={
                **identity,
                "remarks": remarks,
                "recorded_rate_hz": findings.figures["recorded_rate_hz"],
                "utc_offset_s": None if opened.utc_offset_ns is None else opened.utc_offset_ns // NS_PER_S,
            }
        )
        notes = dict.fromkeys(
            [*findings.notes.values(), *(one.text for one in remarks if one.kind != "note")]
        )
        return {"shard": shard, "notes": list(notes), "figures": findings.figures}

    def _stamp(self, file: Location) -> tuple[str, int, int]:
        info = file.filesystem.get_file_info(file.path)
        return file.path.removeprefix(self.folder.path).lstrip("/"), info.size or 0, info.mtime_ns or 0

    def _fingerprint(self, file: Location) -> SourceFile:
        path, size, modified_ns = self._stamp(file)
        return SourceFile(path=path, size=size, modified_ns=modified_ns, digest=file.digest())


def has_harth_codes(shard: Shard) -> bool:
    """Tell whether the shard's labels were codes that took HARTH's meaning without a flag."""
    return any(remark.text == harth.NOTE for remark in shard.remarks or ())


def _with_figures(chunks: Iterator[Chunk], findings: Findings) -> Iterator[Chunk]:
    stretches, first_ns, last_ns = 0, 0, 0
    for chunk in chunks:
        if not stretches:
            first_ns = int(chunk.times_ns[0])
        elif chunk.times_ns[0] <= last_ns:
            findings.notes["clock"] = f"Time repeats or goes back after {iso_time(last_ns)}; kept as a gap."
        stretches += chunk.starts_stretch
        last_ns = int(chunk.times_ns[-1])
        yield chunk
    findings.figures.update(start=iso_time(first_ns), end=iso_time(last_ns), gaps=stretches - 1)


def _short_hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:10]
