"""The folder of a prediction's results: where each person's files are, and the removal of those who have left."""

import hashlib
import re
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

from weeklong.outputs import (
    EARLIER_PREDICTION_NAMES,
    PREDICTION_MARKER,
    Claim,
    StudyFiles,
    Written,
    claim_folder,
    own_json,
    sampled,
)
from weeklong.storage import Location

TIMELINES, RECEIPTS, PAGES = "subjects", "summaries", "people"
PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][\w-]{0,79}", re.ASCII | re.IGNORECASE)
"""Any system takes these as the name of a file. Windows keeps those in the brackets for devices."""


def file_stem(subject: str, ambiguous: bool = False) -> str:
    """Return the subject's ID if that is a safe name for a file, and else a safe name that nobody else has.

    It never starts with an underscore or a dot, since readers of Parquet folders pass over such files.
    """
    if PLAIN_NAME.fullmatch(subject) and not ambiguous:
        return subject
    digest = hashlib.sha256(subject.encode(errors="backslashreplace")).hexdigest()[:10]
    return f"{re.sub(r'[^A-Za-z0-9]', '_', subject)[:40].lstrip('_') or 'id'}~{digest}"


@dataclass(frozen=True)
class ResultFolder:
    location: Location

    def timeline(self, stem: str) -> Location:
        return self.location / TIMELINES / f"{stem}.parquet"

    def receipt(self, stem: str) -> Location:
        return self.location / RECEIPTS / f"{stem}.json"

    def page(self, stem: str) -> Location:
        return self.location / PAGES / f"{stem}.html"

    def claim(self, embed: bool, names: Collection[str], study: StudyFiles) -> AbstractContextManager[Claim]:
        """Refuse a folder in which the people's files, or these further ones, would replace something else."""
        own, unrecorded = [PREDICTION_MARKER, TIMELINES, RECEIPTS, *names], partial(self._unrecorded, embed)
        return claim_folder(self.location, "embed" if embed else "predict", own, unrecorded, study)

    def keep_only(self, stems: Collection[str]) -> None:
        """Delete everyone else's files, and whatever a killed writer has left. The user's own files stay."""
        for name in (self.location / RECEIPTS).names():
            stem = name.removesuffix(".json")
            if (
                stem != name
                and stem not in stems
                and (self.timeline(stem).exists() or own_json(self.receipt(stem), "subject"))
            ):
                for file in (self.timeline(stem), self.page(stem), self.receipt(stem)):
                    file.remove()
        for folder in (TIMELINES, RECEIPTS, PAGES):
            (self.location / folder).remove_partials()

    def _unrecorded(self, embed: bool, out: Location) -> Written | None:
        marker = own_json(out / PREDICTION_MARKER, "embed")
        if marker is None or marker["embed"] != embed:
            return None
        receipts = (own_json(out / RECEIPTS / name, "subject") for name in sampled((out / RECEIPTS).names()))
        subjects = [receipt["subject"] for receipt in receipts if receipt]
        return Written(files=dict.fromkeys(EARLIER_PREDICTION_NAMES), subjects=dict.fromkeys(subjects))
