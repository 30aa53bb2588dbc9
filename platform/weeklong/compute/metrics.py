"""Figures for Prometheus, which scrapes them from Ray with the prefix `ray_`. dashboards/ shows them."""

from collections.abc import Mapping
from functools import cache
from urllib.parse import quote

import ray
from ray.util.metrics import Counter, Gauge

TRAINING = {
    "loss": "The pretraining loss.",
    "spread": "How evenly the embeddings spread: 1 is even, 0 is collapsed.",
    "windows_per_s": "Windows a second, over all workers.",
    "data_wait_share": "The share of time that the first worker waits for data.",
    "done_share": "The share of the steps that are done.",
    "agreement": "The share of seconds for which a student gives its teacher's answer.",
    "monitor_macro_f1": "The macro F1 on the people of --monitor.",
}
INGEST = {
    "hours": "Hours of recording that were stored.",
    "subjects": "Subjects that were stored.",
    "skipped": "Recordings and other files that were skipped.",
}


def report_training(name: str, metrics: Mapping[str, float]) -> None:
    """Publish the latest report of the run `name`. Without Ray, this does nothing."""
    if ray.is_initialized():
        for key, value in metrics.items():
            if key in TRAINING:
                _gauge(key).set(float(value), {"run": _label(name)})


def count_ingest(dataset: str, *, hours: float = 0, subjects: int = 0, skipped: int = 0) -> None:
    """Add to the totals of this process's ingest of `dataset`. Without Ray, this does nothing."""
    if ray.is_initialized():
        for key, value in {"hours": hours, "subjects": subjects, "skipped": skipped}.items():
            if value > 0:  # Ray refuses to add nothing
                _counter(key).inc(value, {"dataset": _label(dataset)})


@cache
def _gauge(key: str) -> Gauge:
    return Gauge(f"weeklong_training_{key}", TRAINING[key], ("run",))


@cache
def _counter(key: str) -> Counter:
    return Counter(f"weeklong_ingest_{key}", INGEST[key], ("dataset",))


def _label(text: str) -> str:
    """Ray takes ASCII alone."""
    return quote(text, safe=" ", errors="backslashreplace")[:200]
