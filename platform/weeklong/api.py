"""The Python interface. It starts no Ray, and gives what `weeklong predict` gives."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from weeklong.errors import InputError
from weeklong.inference.builtin import ALIAS, NEWEST, builtin_folder
from weeklong.ingest.discovery import Cohort, discover
from weeklong.ingest.plan import Plan, own_channels
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.measures.diary_file import read_diary
from weeklong.measures.edits import read_edits
from weeklong.measures.rules import Rules
from weeklong.measures.settled import settle
from weeklong.measures.tables import Measures, tabulate
from weeklong.prediction.folder import ResultFolder
from weeklong.prediction.person import Person, Pipeline, process
from weeklong.prediction.predictor import NumpyPredictor, Predictor, require_sensors
from weeklong.prediction.study import model_warnings, namesakes_among, open_predictor
from weeklong.prediction.timeline import Options, read_timeline
from weeklong.recordings.ids import without_visit
from weeklong.recordings.recording import Source, regular_times_ns
from weeklong.remarks import KINDS, sentences
from weeklong.settings import parse, suggest
from weeklong.storage import Location
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    from weeklong.inference import model as stored


@dataclass(frozen=True)
class Recording:
    """One subject's files, from `read_recording`. Samples are read when they are needed."""

    subject: str
    channels: tuple[str, ...]
    rate_hz: float
    _cohort: Cohort
    _source: Source
    _settings: IngestSettings

    def to_frame(self) -> pd.DataFrame:
        """Return the prepared samples in g, one column a channel, by time; with `label` where there are any."""
        with tempfile.TemporaryDirectory(prefix="weeklong-") as folder:
            job, frames = self._job(Location.of(folder), {}), []
            if (receipt := job.tasks[0].run()).shard is None:
                raise InputError(receipt.reason)
            for row in job.empty.rows(receipt.shard):
                times = regular_times_ns(row.start_ns, 0, row.length, self.rate_hz).view("M8[ns]")
                frames.append(
                    pd.DataFrame(row.samples().T, pd.Index(times, name="time"), list(self.channels))
                )
                if row.labels is not None:
                    frames[-1]["label"] = np.array([*row.label_names, None])[row.labels]
            return pd.concat(frames)

    def _job(self, out: Location, changes: dict[str, Any]) -> IngestJob:
        """Plan the ingest of this one subject, so that its samples are exactly those that the commands use."""
        settings = parse(IngestSettings, self._settings.model_dump() | changes, "The model's preparation")
        plan = Plan.of(settings.channels or self.channels, self.rate_hz, settings)
        return IngestJob(replace(self._cohort, sources=[self._source]), plan, out)


def read_recording(
    path: str | Path,
    subject: str | None = None,
    *,
    rate_hz: float | None = None,
    columns: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
    counts: float | tuple[float, float] | None = None,
    clock: str | None = None,
    timezone: str | None = None,
    id_pattern: str | None = None,
) -> Recording:
    """Open a file, or one subject of a folder. The keywords are the reading flags of `weeklong ingest`.

    `rename` gives sensors other names, as in {"sensor": "thigh"}.
    """
    reading = {
        "rate_hz": rate_hz,
        "columns": columns,
        "unit": unit,
        "date_order": date_order,
        "encoding": encoding,
        "renames": rename or {},
        "counts": counts,
        "clock": clock,
        "timezone": timezone,
        "id_pattern": id_pattern,
    }
    settings, cohort = (
        parse(IngestSettings, reading, "read_recording"),
        discover(Location.of(path), id_pattern=id_pattern),
    )
    sources = {source.subject: source for source in cohort.sources}
    if subject is None and len(sources) == 1:
        (subject,) = sources
    if subject not in sources:
        raise InputError(
            f"{path} holds {len(sources)} subjects: give one as `subject`. {suggest(subject, list(sources)[:50])}"
        )
    channels, own_rate_hz = sources[subject].describe(settings)
    return Recording(
        subject,
        own_channels(sources[subject], channels, settings),
        own_rate_hz,
        cohort,
        sources[subject],
        settings,
    )


class Model:
    """An encoder or a classifier, from `load_model`."""

    def __init__(self, model: Predictor, name: str = "") -> None:
        self.name, self._predictor, self._outline = name, model, model.outline
        self.rate_hz: float = self._outline.input.rate_hz
        self.channels: tuple[str, ...] = tuple(self._outline.input.channels)
        self.window_samples: int = self._outline.input_samples
        """With any context on both sides."""
        self.labels: tuple[str, ...] = tuple(self._outline.label_names)
        """Empty for an encoder."""

    @cached_property
    def _model(self) -> "stored.Model":
        """The model in PyTorch. One that runs in NumPy needs this only to classify single windows."""
        from weeklong.inference.model import Model
        from weeklong.prediction.torch_predictor import TorchPredictor

        if isinstance(self._predictor, TorchPredictor):
            return self._predictor.model
        assert isinstance(self._predictor, NumpyPredictor)
        return Model.load(self._predictor.folder)

    def predict(
        self,
        recording: Recording,
        *,
        smooth: bool | None = None,
        timezone: str | None = None,
        reorient: bool | None = None,
    ) -> pd.DataFrame:
        """Return the time line: `start`, `end`, `activity`, `confidence`, `worn` and more.

        Its `attrs` have the `model` and its `warnings`, and the `doubts`, `corrections` and `notes` of subjects.csv.
        Warnings and doubts are also raised as warnings.
        The keywords and their defaults are those of `weeklong predict`.
        """
        if not self.labels:
            self._model.require_classifier()
        return self._frame(
            recording, Options(smooth=smooth, timezone=timezone).for_model(self._outline), reorient
        )

    def embed(self, recording: Recording, *, timezone: str | None = None) -> pd.DataFrame:
        """Return for each window its `start`, `worn` and `embedding`."""
        return self._frame(recording, Options(embed=True, timezone=timezone))

    def __call__(self, windows: ArrayLike) -> NDArray[np.float32]:
        """Return the probabilities, or an encoder's embeddings, of windows (batch, channel, time) in g at `rate_hz`.

        A model that runs along stretches takes any length, and gives (batch, class, time).
        """
        from weeklong.classifiers.base import apply_in_batches
        from weeklong.training.hardware import best_device

        values, shape = np.asarray(windows, np.float32), (len(self.channels), self.window_samples)
        if self._outline.along_stretch and values.ndim == 3:
            shape = (shape[0], max(values.shape[2], 1))
        if values.shape[1:] != shape or not len(values):
            raise InputError(
                f"The model takes windows of shape (batch, {shape[0]}, {shape[1]}), not {values.shape}."
            )
        return apply_in_batches(self._model.to(best_device()), values, best_device())

    def _frame(self, recording: Recording, options: Options, reorient: bool | None = None) -> pd.DataFrame:
        timezone = options.timezone or recording._settings.timezone
        changes = self._outline.ingest_options(reorient) | {"resample_hz": self.rate_hz, "timezone": timezone}
        namesakes = namesakes_among(source.subject for source in recording._cohort.sources)
        with tempfile.TemporaryDirectory(prefix="weeklong-") as folder:
            job, out = (
                recording._job(Location.of(folder) / "shards", changes),
                ResultFolder(Location.of(folder)),
            )
            require_sensors(self._outline, job.empty)
            person = Person(
                recording.subject, job.tasks[0], timezone, None, namesakes.get(recording.subject, ())
            )
            result = process(Pipeline(self._predictor, job.empty, options, out), person)
            if result.reason:
                raise InputError(result.reason)
            frame = read_timeline(out.timeline(person.stem))
        frame.attrs |= {f"{kind}s": sentences(result.remarks, kind) for kind in KINDS}
        frame.attrs |= {"model": self.name, "warnings": model_warnings(self._outline, job.empty.manifest)}
        for warning in frame.attrs["warnings"]:
            warnings.warn(warning, stacklevel=3)
        if frame.attrs["doubts"]:
            warnings.warn(f"Subject {recording.subject}: {frame.attrs['doubts']}", stacklevel=3)
        return frame


def load_model(uri: str | Path | None = None, *, home: str | Path | None = None) -> Model:
    """Open the built-in classifier, or a model by name, version, alias or folder. `home` is the workspace."""
    name = NEWEST if uri in (None, ALIAS) else str(uri)
    if (folder := builtin_folder(name)) and (builtin := NumpyPredictor.load(folder)):  # it needs no workspace
        return Model(builtin, name)
    return Model(*open_predictor(Workspace.open(home), name, embed=True))


def measure(
    timeline: pd.DataFrame | str | Path,
    *,
    diary: str | Path | None = None,
    edits: str | Path | None = None,
    date_order: str | None = None,
    **rules: float | str,
) -> Measures:
    """Compute one person's tables, from `Model.predict` or from their file in a prediction's `subjects/`.

    The further keywords are the thresholds of `weeklong predict`, such as `moderate_spm`.
    """
    frame = timeline if isinstance(timeline, pd.DataFrame) else pd.read_parquet(timeline)
    if "labels" not in frame.attrs or "activity" not in frame or not len(frame):
        raise InputError("That is no time line of this release, or it has lost its attrs. Predict it again.")
    entries, messages = None, list[str]()
    subject = without_visit(frame["subject"].iloc[0], frame.attrs.get("visit", ""))
    known = [subject, *frame.attrs.get("namesakes", ())]
    own_edits = (
        read_edits(Location.of(edits), known, date_order, of_others=True).get(subject, []) if edits else []
    )
    if diary is not None:
        matched, messages = read_diary(Location.of(diary), date_order).match(known)
        entries = matched.get(subject, [])
        messages = [message for message in messages if message.endswith(f"{subject!r}.")]
    found = tabulate(settle(frame, parse(Rules, rules, "measure"), entries, own_edits))
    for message in (*messages, *found.doubts):
        warnings.warn(message, stacklevel=2)
    return found
