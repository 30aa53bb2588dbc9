"""One MLflow run, open for logging."""

import hashlib
import json
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag

from weeklong.recipes.documents import flattened
from weeklong.tracking.store import file_errors, store_errors
from weeklong.tracking.unsent import Point, Unsent
from weeklong.uris import without_secrets

# Below what MLflow's database holds.
_KEY_CHARS = 200
_VALUE_CHARS = 5000
_DIGEST_CHARS = 36


def safe_key(key: str) -> str:
    """Return `key` as MLflow accepts it. A key that had to change gains a hash, so that two never merge."""
    parts = [re.sub(r"[^\w\-. ]", "_", part) for part in key.split("/")]
    safe = "/".join(part if part and not part.startswith(".") else f"_{part}" for part in parts)
    if safe == key and len(key) <= _KEY_CHARS:
        return key
    return f"{safe[:_KEY_CHARS]}-{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:6]}"


def safe_values(values: Mapping[str, Any]) -> dict[str, str]:
    """Turn tags or parameters into text that MLflow accepts."""
    return {safe_key(key): _text(value)[:_VALUE_CHARS] for key, value in values.items()}


def _text(value: Any, indent: int | None = None) -> str:
    if isinstance(value, Mapping | list | tuple | bool | None):
        value = json.dumps(value, default=str, ensure_ascii=False, indent=indent)
    return without_secrets(str(value))


class Run:
    def __init__(self, client: MlflowClient, run_id: str, params: Mapping[str, str] | None = None) -> None:
        """`params` are those that a reopened run already has."""
        self.id = run_id
        self._client, self._params = client, params or {}
        self._last_steps: dict[str, int] = {}

    def describe(self, unsent: Unsent) -> None:
        self.set_tags(unsent.tags)
        if unsent.dataset:
            self.log_dataset(*unsent.dataset)
        self.log_settings(unsent.settings)

    def log_metrics(
        self, metrics: Mapping[str, float | None], step: int = 0, model_id: str | None = None
    ) -> None:
        """Log the values at `step`, leaving out any that is None. With `model_id`, they are that model's too."""
        self.log_points([Point(step, int(time.time() * 1000), dict(metrics))], model_id)

    def log_points(self, points: Iterable[Point], model_id: str | None = None) -> None:
        metrics = [
            Metric(safe_key(key), float(value), point.time_ms, int(point.step), model_id)
            for point in points
            for key, value in point.metrics.items()
            if value is not None
        ]
        self._log(metrics=metrics)

    def log_new_points(self, points: Iterable[Point]) -> None:
        """Leave out the steps that a curve has already. After a crash, those since the checkpoint are done again."""
        new, last_steps = [], dict(self._last_steps)
        for point in points:
            curve = next(iter(point.metrics))  # its metrics always come together
            if curve not in last_steps:
                last_steps[curve] = self._last_step(curve)
            if point.step > last_steps[curve]:
                new.append(point)
                last_steps[curve] = point.step
        self.log_points(new)
        self._last_steps = last_steps

    def set_tags(self, tags: Mapping[str, Any]) -> None:
        self._log(tags=[RunTag(key, value) for key, value in safe_values(tags).items()])

    def log_settings(self, settings: Mapping[str, Any]) -> None:
        """Log `settings` as parameters with dotted keys, and whole as settings.json.

        MLflow never changes a parameter, so one that differs from the run's earlier one becomes a tag.
        """
        values, earlier = safe_values(dict(flattened(settings))), self._params
        self._log(
            params=[Param(key, value) for key, value in values.items() if key not in earlier],
            tags=[RunTag(f"changed.{k}", v) for k, v in values.items() if earlier.get(k, v) != v],
        )
        with file_errors(self._client.tracking_uri):
            self._client.log_text(self.id, _text(settings, indent=1), "settings.json")

    def log_files(self, folder: Path) -> None:
        """Store what `folder` holds with the run."""
        with file_errors(self._client.tracking_uri):
            self._client.log_artifacts(self.id, str(folder))

    def _last_step(self, metric: str) -> int:
        """Return the highest step at which the metric was logged, or 0."""
        with store_errors(self._client.tracking_uri):
            return max((point.step for point in self._client.get_metric_history(self.id, metric)), default=0)

    def log_dataset(self, name: str, fingerprint: str, source: str) -> None:
        """Record the run's data. MLflow shortens the fingerprint, so a tag holds all of it."""
        where = json.dumps({"uri": without_secrets(str(source))})
        dataset = Dataset(name[:_KEY_CHARS], fingerprint[:_DIGEST_CHARS], "local", where)
        with store_errors(self._client.tracking_uri):
            self._client.log_inputs(
                self.id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "data")])]
            )
        self.set_tags({"weeklong.data_fingerprint": fingerprint})

    def _log(self, **entries: Any) -> None:
        with store_errors(self._client.tracking_uri):
            self._client.log_batch(self.id, synchronous=True, **entries)
