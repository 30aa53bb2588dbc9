"""Ingesting one subject, and the receipt that says what their shard was made from."""

import errno
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pydantic import Field, ValidationError

from weeklong.errors import InputError, WeeklongError
from weeklong.ingest.discovery import RECEIPTS
from weeklong.ingest.plan import Plan, in_order, own_channels, reason_for, require_channels
from weeklong.ingest.stored import StoredSource
from weeklong.prepare.resampling import resample
from weeklong.prepare.resolution import Resolution
from weeklong.prepare.steps import prepare
from weeklong.recordings.clocks.local_time import zone_of_stamps
from weeklong.recordings.ids import without_visit
from weeklong.recordings.labels import harth
from weeklong.recordings.recording import DIARY_FLAGS, NS_PER_S, Chunk, Findings, Source
from weeklong.recordings.zones import iso_time
from weeklong.runtime.threads import one_blas_thread
from weeklong.shards.manifest import Shard, SourceFile, Stored
from weeklong.shards.row import FORMAT_VERSION
from weeklong.shards.writer import ShardWriter
from weeklong.storage import Location
from weeklong.version import VERSION

SHARDS = "shards"
IN_COLUMNS = ("calibration", "wear", "alignment", "short sensor")
"""Notes on these topics stay out of `quality.csv`, which has columns for them."""
DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)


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
    roles: list[str] | None = None
    """What each file was taken for. Releases before 0.3 stored neither this nor what follows."""
    stated: str | None = None
    stamps: list[str] = []
    """Of the raw files. While these are the same, the files need not be read to know that they are."""
    stored_sizes: list[int] | None = None
    """Of the shard and its index."""
    unused_flags: list[str] = []
    """Those of `DIARY_FLAGS` that had no part in the shard. `plan_key` is that of the plan without them."""
    release: str = ""
    """A later release tries again to read what this one could not."""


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

    @property
    def size(self) -> int:
        return self.source.size

    def stored_receipt(self) -> Receipt | None:
        """Return the receipt of an earlier run with this plan and these roles of the files, if its shard is whole."""
        try:
            receipt = Receipt.model_validate_json(self.receipt_file.read_bytes())
        except (FileNotFoundError, ValidationError):
            return None
        if (
            receipt.format_version > FORMAT_VERSION
            or receipt.plan_key != self.plan.without(receipt.unused_flags).key
        ):
            return None
        if receipt.roles and (receipt.roles, receipt.stated) != (
            list(self.source.roles),
            self.source.stated,
        ):
            return None
        if [source.path for source in receipt.sources] != [
            file.relative_to(self.folder) for file in self.source.files
        ]:
            return None
        if receipt.shard is None:
            return receipt if receipt.release == VERSION else None
        sizes = self._stored_sizes(receipt.shard)
        return receipt if all(sizes) and receipt.stored_sizes in (None, sizes) else None

    def finished(self) -> Receipt | None:
        """Return the stored receipt if it is known to hold without reading the raw files."""
        with suppress(OSError):
            if (receipt := self.stored_receipt()) and receipt.stamps == self._stamps():
                return receipt
        return None

    @one_blas_thread()
    def run(self, again: bool = False) -> Receipt:
        """Bring the shard up to date, or make it `again` in any case.

        A recording that cannot be read gives a receipt with the reason. Only a failure to write is raised.
        """
        try:
            return (None if again else self.finished()) or self._update(
                None if again else self.stored_receipt()
            )
        except WeeklongError:  # not the recording's fault: `_update` keeps those as its reason
            raise
        except Exception as error:
            if isinstance(error, OSError) and (
                error.errno in DISK_FAULTS or f"{self.out.path}/" in str(error)
            ):
                raise WeeklongError(
                    f"Cannot ingest subject {self.source.subject}: {error}. Mend that and run again to go on."
                ) from error
            return self.failed(reason_for(self.source, error))

    def failed(self, reason: str) -> Receipt:
        """Return a receipt that is not stored, so that the next run tries again. The cause may pass."""
        return Receipt(subject=self.source.subject, plan_key=self.plan.key, sources=[], reason=reason)

    def _update(self, earlier: Receipt | None) -> Receipt:
        stamps, sources = self._stamps(), list(map(self._fingerprint, self.source.files))
        if earlier and [old.digest for old in earlier.sources] != [new.digest for new in sources]:
            earlier = None
        try:
            receipt = earlier or self._store(sources)
        except InputError as error:
            receipt = self.failed(str(error))
        inputs = {"sources": sources, "stamps": stamps, "roles": list(self.source.roles), "release": VERSION}
        sizes = receipt.shard and self._stored_sizes(receipt.shard)
        receipt = receipt.model_copy(update=inputs | {"stated": self.source.stated, "stored_sizes": sizes})
        self.receipt_file.write_json(receipt.model_dump())
        return receipt

    def _store(self, sources: list[SourceFile]) -> Receipt:
        plan = self.plan
        # New content gets a new name, so the old manifest stays true until the new one replaces it.
        inputs = [*(source.digest for source in sources), *self.source.roles, self.source.stated or ""]
        name = f"{SHARDS}/{self.name}-{_short_hash(plan.key, *inputs)}"
        source, settings, resolution = self.source, plan.settings, Resolution()
        with source.read(settings) as opened:
            require_channels(source, own_channels(source, opened.channels, settings), plan.channels, settings)
            recording = source.correct(resolution.listening_to(opened)).renamed(settings.renames)
            if isinstance(source, StoredSource):
                recording = source.prepare_again(recording, settings)
            else:
                recording = prepare(
                    recording,
                    settings,
                    from_device=source.from_device or opened.needs_calibration,
                    optional=settings.optional_sensors,
                )
            findings = recording.findings
            findings.figures.setdefault("recorded_rate_hz", recording.rate_hz)
            if extra := [channel for channel in recording.channels if channel not in plan.channels]:
                why = "the model does not use" if settings.channels else "most recordings lack"
                findings.note("channels", f"Left out {', '.join(extra)}, which {why}.")
            chunks = in_order(resample(recording, plan.rate_hz), recording.channels, plan.channels)
            step_g = settings.resolution_mg / 1000 if settings.resolution_mg else resolution.step_g
            if step_g:
                findings.figures["stored_step_mg"] = round(1000 * step_g, 3)
            shard = ShardWriter(self.out, plan.channels, plan.rate_hz, step_g, recording.temperatures).write(
                name, source.subject, _with_figures(chunks, findings), sources
            )
        identity = {
            "stated_id": without_visit(source.subject, source.visit)
            if source.visit
            else findings.figures.get("stated_id"),
            "stated": source.stated,
            "timezone": source.timezone or (None if settings.timezone else zone_of_stamps(findings)),
            "visit": source.visit,
            "formats": tuple(sorted(findings.formats)),
        }
        if isinstance(source, StoredSource):
            (earlier,) = source.shards.shards
            identity = {key: getattr(earlier, key) for key in identity} | {"raw_digest": earlier.digest}
        remarks = findings.remarks
        shard = shard.model_copy(
            update={
                **identity,
                "remarks": remarks,
                "recorded_rate_hz": findings.figures["recorded_rate_hz"],
                "utc_offset_s": None if opened.utc_offset_ns is None else opened.utc_offset_ns // NS_PER_S,
            }
        )
        unused = [flag for flag in DIARY_FLAGS if flag not in findings.flags_used]
        return Receipt(
            subject=source.subject,
            plan_key=plan.without(unused).key,
            unused_flags=unused,
            sources=sources,
            shard=shard,
            notes=[
                remark.text for remark in remarks if remark.kind != "note" or remark.topic not in IN_COLUMNS
            ],
            figures=findings.figures,
        )

    def _stamps(self) -> list[str]:
        return [file.stamp() for file in self.source.files]

    def _stored_sizes(self, shard: Shard) -> list[int]:
        return [(self.out / name).size() for name in (shard.file, shard.index_file)]

    def _fingerprint(self, file: Location) -> SourceFile:
        path = file.relative_to(self.folder)
        return SourceFile(path=path, size=file.size(), modified_ns=_modified_ns(file), digest=file.digest())


def _modified_ns(file: Location) -> int:
    return int(file.filesystem.get_file_info(file.path).mtime_ns or 0)


def has_harth_codes(shard: Shard) -> bool:
    """Tell whether the shard's labels were codes that took HARTH's meaning without a flag."""
    return any(remark.text == harth.NOTE for remark in shard.remarks or ())


def _with_figures(chunks: Iterator[Chunk], findings: Findings) -> Iterator[Chunk]:
    stretches, first_ns, last_ns = 0, 0, 0
    for chunk in chunks:
        if not stretches:
            first_ns = int(chunk.times_ns[0])
        elif chunk.times_ns[0] <= last_ns:
            findings.note("clock", f"Time repeats or goes back after {iso_time(last_ns)}; kept as a gap.")
        stretches += chunk.starts_stretch
        last_ns = int(chunk.times_ns[-1])
        yield chunk
    findings.figures.update(start=iso_time(first_ns), end=iso_time(last_ns), gaps=stretches - 1)


def _short_hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:10]
