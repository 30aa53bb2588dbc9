"""A model in this process. It starts no Ray, and gives what `weeklong predict` gives."""

import tempfile
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from weeklong.api.flags import run_plugins
from weeklong.api.recordings import Recording
from weeklong.errors import InputError, needing_full_install
from weeklong.inference.builtin import ALIAS, NEWEST, builtin_folder
from weeklong.inference.windows import require_shape, require_upright, require_values
from weeklong.prediction.folder import ResultFolder
from weeklong.prediction.person import Person, Pipeline, process
from weeklong.prediction.predictor import NumpyPredictor, Predictor, require_sensors
from weeklong.prediction.study import model_warnings, namesakes_among, open_predictor
from weeklong.prediction.timeline import Options, read_timeline
from weeklong.remarks import KINDS, sentences
from weeklong.storage import Location
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    from weeklong.inference import model as stored
    from weeklong.inference.encoder import Encoder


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
    @needing_full_install()
    def _model(self) -> "stored.Model":
        """The model in PyTorch. One that runs in NumPy needs this only to classify single windows."""
        from weeklong.inference.model import Model
        from weeklong.prediction.torch_predictor import TorchPredictor

        if isinstance(self._predictor, TorchPredictor):
            return self._predictor.model
        assert isinstance(self._predictor, NumpyPredictor)
        return Model.load(self._predictor.folder)

    @cached_property
    @needing_full_install()
    def encoder(self) -> "Encoder":
        """A copy of the encoder as a `torch.nn.Module`, with its input's `rate_hz`, `channels`, `units` and `axes`."""
        from weeklong.inference.encoder import Encoder

        return Encoder(self._model)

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
        """Return for each window its `start`, `worn` and `embedding`, and its `label` if the recording has any."""
        return self._frame(recording, Options(embed=True, timezone=timezone))

    @needing_full_install()
    def __call__(self, windows: ArrayLike) -> NDArray[np.float32]:
        """Return the probabilities, or an encoder's embeddings, of windows (batch, channel, time) in g at `rate_hz`.

        A model that runs along stretches takes any length, and gives (batch, class, time).
        """
        from weeklong.classifiers.base import apply_in_batches
        from weeklong.training.hardware import best_device

        values = np.asarray(windows, np.float32)
        require_shape(
            values.shape, self.channels, None if self._outline.along_stretch else self.window_samples
        )
        require_values(values, self.channels)
        if self._outline.input.preparation.get("reorient"):
            require_upright(values, self.channels, self.rate_hz)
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
        frame.attrs |= {
            "model": self.name,
            "warnings": model_warnings(self._outline, self.name, job.empty.manifest),
        }
        for warning in frame.attrs["warnings"]:
            warnings.warn(warning, stacklevel=3)
        if frame.attrs["doubts"]:
            warnings.warn(f"Subject {recording.subject}: {frame.attrs['doubts']}", stacklevel=3)
        return frame


@needing_full_install()
def load_model(
    uri: str | Path | None = None, *, home: str | Path | None = None, plugin: Sequence[str | Path] = ()
) -> Model:
    """Open the built-in classifier, or a model by name, version, alias or folder. `home` is the workspace."""
    run_plugins(plugin)
    name = NEWEST if uri in (None, ALIAS) else str(uri)
    if (folder := builtin_folder(name)) and (builtin := NumpyPredictor.load(folder)):  # it needs no workspace
        return Model(builtin, name)
    return Model(*open_predictor(Workspace.open(home), name, embed=True))
