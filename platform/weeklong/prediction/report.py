"""The cohort's counts and means, and the first page of a prediction. The page and the terminal show the same."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from weeklong.measures.analysis import PARTS
from weeklong.measures.classes import Classes
from weeklong.measures.sensitivity import FIGURES
from weeklong.prediction import reference_nights
from weeklong.prediction.description import TITLES, Description
from weeklong.prediction.flow import Flow
from weeklong.prediction.participants import Participants
from weeklong.prediction.person import Result
from weeklong.prediction.study import Study
from weeklong.remarks import RemarkCounts, listed, sentences
from weeklong.reports.page import render
from weeklong.reports.palette import colour_of, in_display_order

MOST_LISTED = 200
HEADLINE = {TITLES[name]: name for name in FIGURES}
"""Columns of `analysis.csv`, by their titles."""
PART_COLOURS = ("#1B1145", "#0072B2", "#88CCEE", "#009E73", "#D55E00")


class Line(NamedTuple):
    """A person in the page's list of everyone."""

    rank: int
    subject: str
    stem: str
    why: str
    """In a few words, why they are worth a look."""
    valid_days: int | None
    means: list[float | None]


class CohortSummary:
    """Takes each person's result in turn, and keeps only a line of it. Every mean is over the valid people."""

    def __init__(self, labels: Sequence[str], participants: Participants | None = None) -> None:
        self.counts = Counter(dict.fromkeys(("subjects", "skipped", "days", "valid_days", "valid_people"), 0))
        self.remarks, self.sensors = RemarkCounts(), Counter[str]()
        self.left_out: list[str] = []
        """Those who have results, but are not valid."""
        self.listed: dict[str, list[Result]] = {"skipped": [], "doubt": [], "correction": []}
        self._states = in_display_order(Classes(labels).states)
        self._columns = [*HEADLINE, *self._states]
        self._sums, self._known = np.zeros((2, len(self._columns)))
        self._lines: list[Line] = []
        self.flow, self.description = Flow(), Description(participants)
        self.failed: set[str] = set()
        self.devices: Counter[tuple[tuple[str, ...], float | None]] = Counter()
        """The recordings with each set of formats and each rate."""
        self.night_scores: list[dict[str, Any]] = []

    def add(self, result: Result, is_measured: bool = True) -> None:
        if is_measured and not result.is_stray_file:
            self._add_for_papers(result)
        means, kinds = (
            result.means,
            {"skipped"} if result.reason else {remark.kind for remark in result.remarks},
        )
        self.counts.update({"skipped" if result.reason else "subjects": 1})
        self.counts.update({name: means.get(name, 0) for name in ("days", "valid_days")})
        self.remarks.add(result.remarks)
        self._lines.append(_line(result))
        if result.sensors:
            self.sensors[" and ".join(result.sensors)] += 1
        kind = next((kind for kind in self.listed if kind in kinds), None)
        if kind and len(self.listed[kind]) < MOST_LISTED:
            self.listed[kind].append(replace(result, means={}, rows={}, receipt=None, epochs=None))
        if means.get("valid_person"):
            values = np.array(
                [
                    *map(result.analysis.get, FIGURES),
                    *(result.means[f"{state}_min"] for state in self._states),
                ],
                float,
            )
            self.counts["valid_people"] += 1
            self._sums += np.nan_to_num(values)
            self._known += np.isfinite(values)
        elif means:
            self.left_out.append(result.subject)

    def _add_for_papers(self, result: Result) -> None:
        self.flow.add(result)
        self.description.add(result)
        self.night_scores += result.rows.get(reference_nights.NAME, [])
        if result.reason:
            self.failed.add(result.subject)
        else:
            self.devices[tuple(result.formats), result.recorded_rate_hz] += 1

    @property
    def headline(self) -> dict[str, float]:
        return self._means(list(HEADLINE), 0)

    @property
    def minutes(self) -> dict[str, float]:
        """Of each of the model's classes, with sleep as lying."""
        return self._means(self._states, len(HEADLINE))

    def _means(self, names: list[str], first: int) -> dict[str, float]:
        return {
            name: float(self._sums[at] / self._known[at])
            for at, name in enumerate(names, first)
            if self._known[at]
        }

    @property
    def who_counts(self) -> str:
        """A sentence on whom the means are over, and who is left out."""
        valid = self.counts["valid_people"]
        if not valid:
            return (
                "Nobody has enough valid days, so there are no means. "
                "--valid-hours, --valid-days and --valid-weekend-days set the rule."
            )
        sentence = f"Means are over the valid days of {valid:,} valid {'person' if valid == 1 else 'people'}."
        if self.left_out:
            sentence += f" Left out as not valid: {listed(self.left_out)}."
        return sentence

    def print_means(self) -> None:
        for title, means in (("The mean day", self.headline), ("With sleep as lying", self.minutes)):
            if means:
                table = Table(title)
                table.add_column("Minutes, or steps" if "Steps" in means else "Minutes", justify="right")
                for name, mean in means.items():
                    table.add_row(Text(name), f"{mean:,.0f}")
                Console().print(table)
        print(self.who_counts)
        if self.night_scores:
            print(*reference_nights.agreement(self.night_scores), sep="\n")

    def figure(self, name: str) -> str:
        """Render the SVG of `flow` or of `profile`."""
        parts = dict(zip((TITLES[part] for part in PARTS), PART_COLOURS, strict=True))
        return render(
            f"prediction/{name}.svg",
            stages=self.flow.stages,
            profile=self.description.profile_min,
            parts=parts,
        )

    def page(self, study: Study, dataset: str, links: bool = True) -> str:
        """Render `report.html`. Without `links`, it leads to no other file."""
        return render(
            "prediction/report.html",
            study=study,
            dataset=dataset,
            links=links,
            night_scores=reference_nights.agreement(self.night_scores) if self.night_scores else [],
            cohort=self,
            columns=list(HEADLINE),
            lines=sorted(self._lines, key=lambda line: line.rank),
            remarked=(self.listed["doubt"] + self.listed["correction"])[:MOST_LISTED],
            most=MOST_LISTED,
            colour_of=colour_of,
            sentences=sentences,
        )


def _line(result: Result) -> Line:
    means = result.means
    reasons = [
        ", ".join(dict.fromkeys(remark.topic for remark in result.remarks if remark.kind == "doubt")),
        "skipped" if result.reason else "",
        "flagged days" if means.get("flagged_days") else "",
        result.analysis.get("not_valid_because", ""),
    ]
    rank = next((at for at, reason in enumerate(reasons) if reason), len(reasons))
    why, headline = ", ".join(filter(None, reasons)), list(map(result.analysis.get, FIGURES))
    return Line(rank, result.subject, result.stem, why, means.get("valid_days"), headline)
