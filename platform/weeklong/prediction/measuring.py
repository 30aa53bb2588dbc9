"""Each subject's measures and page, from their stored time line. No model runs, so this is redone every time."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import pyarrow.parquet as pq

from weeklong.compute.small_jobs import MOST_SUBJECTS, ray_is_running
from weeklong.measures.diary import Entry
from weeklong.measures.person import measure_person
from weeklong.measures.rules import Rules
from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.person_page import person_page
from weeklong.prediction.subject import Summary
from weeklong.prediction_files import PEOPLE, SUBJECTS
from weeklong.remarks import Remark
from weeklong.storage import Location

PEOPLE_A_TASK = 16
TASKS_AHEAD = 256


@dataclass(frozen=True)
class Person:
    summary: Summary
    stem: str = ""
    diary: Sequence[Entry] | None = None
    """None if the study has no diary."""


@dataclass(frozen=True)
class Measured:
    summary: Summary
    stem: str = ""
    means: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """By the name of their file."""


@dataclass(frozen=True)
class Measuring:
    out: Location
    tables: CohortTables
    rules: Rules
    warnings: Sequence[str]

    def of_all(self, people: Iterable[Person], count: int) -> Iterator[Measured]:
        """In order. A few are done in this process, which is quicker than to start workers."""
        if count <= MOST_SUBJECTS or not ray_is_running():
            yield from map(self._of, people)
            return
        import ray

        from weeklong.compute.session import user_errors

        waiting, ahead = iter(people), deque[Any]()
        task: Any = ray.remote(lambda some: list(map(self._of, some)))
        with user_errors():
            while some := list(islice(waiting, PEOPLE_A_TASK)):
                ahead.append(task.remote(some))
                if len(ahead) > TASKS_AHEAD:
                    yield from ray.get(ahead.popleft())
            while ahead:
                yield from ray.get(ahead.popleft())

    def _of(self, person: Person) -> Measured:
        summary = person.summary
        if summary.reason:
            return Measured(summary)
        timeline = pq.read_table(
            (self.out / SUBJECTS / f"{person.stem}.parquet").open(), read_dictionary=["subject", "activity"]
        )
        found = measure_person(
            timeline.to_pandas(),
            self.tables.label_names,
            "back" in summary.sensors,
            self.rules,
            person.diary or (),
        )
        remarks = [Remark(kind="doubt", topic="diary", text=text) for text in found.doubts]
        if person.diary is not None and not person.diary:
            remarks.append(Remark(kind="note", topic="diary", text="The diary has no row for this subject."))
        summary = summary.model_copy(update={"remarks": [*summary.remarks, *remarks]})
        page = person_page(summary, found, self.tables, self.warnings)
        (self.out / PEOPLE / f"{person.stem}.html").write_bytes(page.encode(errors="backslashreplace"))
        frames = {"measures.csv": found.days, "nights.csv": found.nights, "domains.csv": found.domains}
        rows = {
            name: frame.astype(object).where(frame.notna(), None).to_dict("records")
            for name, frame in frames.items()
        }
        return Measured(summary, person.stem, found.means, rows)
