"""The commands' results as data frames."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from weeklong.errors import InputError
from weeklong.reports.csv_output import as_written
from weeklong.settings import suggest
from weeklong.storage import Location

TEXT_COLUMNS = ("subject", "visit", "file", "domain")
"""These stay text even where they look like numbers."""


def read_table(file: Location) -> pd.DataFrame:
    """Read one of our CSV files. An ID such as 007 or NA stays as it is, and only an empty cell is missing."""
    frame = pd.read_csv(
        io.BytesIO(file.read_bytes()),
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
    )
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(as_written, na_action="ignore")
    return frame


@dataclass(frozen=True)
class Prediction:
    """The results of `predict`."""

    folder: str
    model: str
    skipped: int
    """How many recordings could not be used. The table `quality` says why."""
    _location: Location = field(repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """Return a table by the name of its file, such as `measures`, `nights` or `quality`."""
        names = [own.removesuffix(".csv") for own in self._location.names() if own.endswith(".csv")]
        if name not in names:
            raise InputError(f"{self.folder} has no table {name!r}. {suggest(name, names)}")
        return read_table(self._location / f"{name}.csv")

    @cached_property
    def analysis(self) -> pd.DataFrame:
        """A row for each person and visit."""
        return self.table("analysis")

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day, with the minutes of each activity."""
        return self.table("days")


@dataclass(frozen=True)
class Pretraining:
    """The results of `pretrain`."""

    model: str | None
    """The URI of the registered model, which is None after a dry run."""
    skipped: int
    """How many recordings could not be used."""
    _points: Callable[[], list[tuple[int, str, float]]] = field(repr=False)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The loss and the other curves, by step."""
        points = pd.DataFrame(self._points(), columns=["step", "curve", "value"])
        return points.pivot_table("value", "step", "curve").rename_axis(columns=None)


@dataclass(frozen=True)
class Evaluation:
    """The results of `evaluate`. Scores are shares from 0 to 1."""

    folder: str
    skipped: int
    """How many recordings could not be used."""
    metrics: dict[str, Any] = field(repr=False)
    """All that `metrics.json` holds, with the `warnings` and the `registered` model."""
    _location: Location = field(repr=False)

    @property
    def scores(self) -> pd.DataFrame:
        """Each pooled score, with its 95% interval."""
        intervals = self.metrics["intervals"] or {}
        rows = {
            key: (self.metrics[key], *intervals.get(key, (None, None)))
            for key in self.metrics["subject_mean"]
        }
        return pd.DataFrame.from_dict(rows, "index", float, ["score", "low", "high"])

    @property
    def classes(self) -> pd.DataFrame:
        """The precision, recall and F1 of each class."""
        return pd.DataFrame.from_dict(self.metrics["classes"], "index").rename_axis("class")

    @property
    def subjects(self) -> pd.DataFrame:
        """The scores of each test person."""
        return pd.DataFrame.from_dict(self.metrics["subjects"], "index").rename_axis("subject")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """A row for each scored window or sample."""
        return pd.read_parquet(io.BytesIO((self._location / "predictions.parquet").read_bytes()))
