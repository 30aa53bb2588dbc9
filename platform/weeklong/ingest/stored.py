"""Shards as a source, so that they can be stored again at another rate."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from weeklong.channels import sensors
from weeklong.prepare.settings import PrepareSettings, preparation_of
from weeklong.prepare.steps import prepare
from weeklong.recordings.labels.harth import with_names
from weeklong.recordings.recording import (
    NS_PER_S,
    UNLABELLED,
    Chunk,
    Findings,
    ReadSettings,
    Recording,
    Source,
    Stream,
    regular_times_ns,
)
from weeklong.remarks import OLD_SHARDS
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class StoredSource(Source):
    shards: ShardSet
    """Of this subject alone."""

    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        manifest = self.shards.manifest
        offset_s = manifest.shards[0].utc_offset_s
        stream = Stream(tuple(manifest.channels), manifest.rate_hz, self._chunks)
        recording = Recording((stream,), utc_offset_ns=None if offset_s is None else offset_s * NS_PER_S)
        yield with_names(recording, settings.label_codes) if settings.label_codes else recording

    def prepare_again(self, recording: Recording, settings: PrepareSettings) -> Recording:
        """Run the steps that are asked for anew, and keep the remarks of the others.

        Wear is not detected twice: the raw files had temperatures to tell it by.
        """
        (shard,) = self.shards.shards
        assessed = preparation_of(self.shards.manifest).get("detect_wear", True)
        changes = {"detect_wear": settings.detect_wear and not assessed, "tables_as_stored": True}
        settings = settings.model_copy(update=changes)
        recording = prepare(recording, settings, from_device=False)
        findings = Findings(recording.findings.figures)
        if shard.remarks is None:
            remarks = [*recording.findings.remarks, OLD_SHARDS]
        else:
            asked = {
                "mounting": settings.reorient,
                "calibration": settings.calibrate,
                "wear": settings.detect_wear,
            }
            remarks = [old for old in shard.remarks if old.kind == "correction" or not asked.get(old.topic)]
            remarks += [new for new in recording.findings.remarks if asked.get(new.topic)]
        for remark in remarks:
            findings.add(remark, remark.text)
        findings.figures["recorded_rate_hz"] = shard.recorded_rate_hz or recording.rate_hz
        return replace(recording, findings=findings)

    def _chunks(self) -> Iterator[Chunk]:
        (shard,) = self.shards.shards
        rate_hz, names, stretch = self.shards.manifest.rate_hz, tuple(shard.labels), None
        codes = {name: code for code, name in enumerate(names)}
        unknown_c = np.full(len(sensors(self.shards.manifest.channels)), np.nan, np.float32)
        for row in self.shards.rows(shard):
            lookup = np.array(
                [*(codes.get(name, UNLABELLED) for name in row.label_names), UNLABELLED], np.int16
            )
            seconds = (np.arange(row.length) / rate_hz).astype(int)
            yield Chunk(
                regular_times_ns(row.start_ns, 0, row.length, rate_hz),
                row.samples(),
                labels=np.full(row.length, UNLABELLED, np.int16)
                if row.labels is None
                else lookup[row.labels],
                label_names=names,
                temperature_c=(unknown_c if row.temperature_c is None else row.temperature_c)[:, None].repeat(
                    row.length, 1
                ),
                not_worn=None if row.not_worn is None else row.not_worn[seconds],
                starts_stretch=row.stretch != stretch,
            )
            stretch = row.stretch


def stored_sources(shards: ShardSet) -> list[Source]:
    return [
        StoredSource(
            shard.subject,
            (shards.location / shard.file,),
            ShardSet(shards.location, shards.manifest.model_copy(update={"shards": [shard]})),
        )
        for shard in shards.shards
    ]
