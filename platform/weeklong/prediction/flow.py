"""The account of who and what was left out, from the files found to the days analysed. Every number adds up."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from weeklong.ingest.discovery import Cohort
from weeklong.measures.tally import Column
from weeklong.prediction.person import Result

NAME = "flow.csv"
COLUMNS = {
    "unit": Column(
        "What is counted: participants, files, recordings or days. A recording is one visit of one person."
    ),
    "step": Column("found, left out, or kept. What is found is the sum of the others."),
    "reason": Column("Why they were left out. One with several reasons counts under the first."),
    "count": Column("How many.", "count"),
}


class Stage(NamedTuple):
    unit: str
    kept: int
    left_out: Counter[str]

    @property
    def found(self) -> int:
        return self.kept + self.left_out.total()


class Flow:
    def __init__(self) -> None:
        self._recordings, self._days = Counter[str](), Counter[str]()
        """By the reason for leaving them out. The empty one stands for those that are analysed."""
        self._before: list[Stage] = []

    def add(self, result: Result) -> None:
        reason = "could not be read or classified" if result.reason else result.analysis["not_valid_because"]
        self._recordings[reason] += 1
        for day in result.rows.get("days.csv", ()):
            self._days[
                day["not_valid_because"].partition(";")[0] or (reason and "valid, but the person is not")
            ] += 1

    def count_participants(self, listed: int, unrecorded: int) -> None:
        self._before.append(
            Stage("participants", listed - unrecorded, +Counter({"no recording": unrecorded}))
        )

    def count_files(self, cohort: Cohort, failed: Collection[str]) -> None:
        reasons = {
            other.file: "not a recording" if other.status == "ignored" else "not a kind that is read"
            for other in cohort.others
        }
        reasons |= {
            file: "a second recording under one name" for source in cohort.rivals for file in source.files
        }
        for source in sorted(cohort.sources, key=lambda source: source.subject not in failed):
            reasons |= dict.fromkeys(
                source.files, "of a recording that could not be used" * (source.subject in failed)
            )
        self._before.append(_stage("files", Counter(reasons.values())))

    @property
    def stages(self) -> list[Stage]:
        return [*self._before, _stage("recordings", self._recordings), _stage("days", self._days)]

    def rows(self) -> Iterator[dict[str, object]]:
        for stage in self.stages:
            yield {"unit": stage.unit, "step": "found", "count": stage.found}
            for reason, count in stage.left_out.most_common():
                yield {"unit": stage.unit, "step": "left out", "reason": reason, "count": count}
            yield {"unit": stage.unit, "step": "kept", "count": stage.kept}


def _stage(unit: str, reasons: Counter[str]) -> Stage:
    return Stage(unit, reasons[""], Counter({reason: count for reason, count in reasons.items() if reason}))
