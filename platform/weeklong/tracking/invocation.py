"""The command that is running, as its runs in MLflow and the cards of its models tell it."""

import json
import os
import re
import shlex
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import PurePath

from weeklong.storage import Location
from weeklong.uris import without_secrets

RAY_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
"""`ray job submit` sets this for the script that it runs."""
DATA_FLAGS = ("source", "data", "unlabelled", "labelled", "monitor")
FILE_FLAGS = (*DATA_FLAGS, "recipe", "plugin", "model", "teacher", "from", "start_from", "normalisation")
LOCAL_FLAGS = ("home", "out", "checkpoints")
"""These say only where things are kept."""


@dataclass(frozen=True)
class Invocation:
    name: str
    flags: Mapping[str, bool | list[str]]
    started_ms: int = field(default_factory=lambda: int(time.time() * 1000))

    def values(self, flag: str) -> list[str]:
        return own if isinstance(own := self.flags.get(flag), list) else []

    @property
    def tags(self) -> dict[str, str]:
        """The folders that were given as data, and the Ray job if there is one."""
        given = [*self.values("data"), *self.values("source")]
        folders = [str(Location.of(one)) if Location.of(one).exists() else one for one in given]
        job = json.loads(os.environ.get(RAY_JOB_VARIABLE) or "{}").get("metadata") or {}
        tags = {"weeklong.data": ", ".join(folders), "weeklong.ray_job": job.get("job_submission_id", "")}
        return {key: without_secrets(value) for key, value in tags.items() if value}

    def shareable(self, subjects: Collection[str]) -> str:
        """Return the command line with no key, no participant, and only the last part of each path."""
        words = ["weeklong", self.name]
        for key, value in self.flags.items():
            flag = f"--{key.replace('_', '-')}"
            if isinstance(value, bool):
                words.append(flag if value else f"--no-{flag[2:]}")
            elif key not in LOCAL_FLAGS:
                for one in value:
                    shown = shown_place(one, subjects) if key in FILE_FLAGS else shown_protocol(one)
                    words += [shown] if key == "source" else [flag, shown]
        return without_secrets(shlex.join(words))


def shown_place(place: str, subjects: Collection[str] = ()) -> str:
    """Return a model's name, or the last part of a path, with ID in place of any of these subjects."""
    if place.startswith(("builtin:", "models:/")):
        return place
    name = PurePath(without_secrets(place).partition("?")[0]).name
    for subject in sorted((one for one in subjects if one in name), key=len, reverse=True):
        name = re.sub(rf"(?<![^\W_]){re.escape(subject)}(?![^\W_])", "ID", name)
    return name


def shown_protocol(protocol: str) -> str:
    """Return it with ID in place of each subject that a holdout names."""
    kind, _, subjects = protocol.partition(":")
    return f"holdout:{','.join('ID' for _ in subjects.split(','))}" if kind.strip() == "holdout" else protocol


_current: ContextVar[Invocation | None] = ContextVar("invocation", default=None)


@contextmanager
def invoked(name: str, flags: Mapping[str, bool | list[str]]) -> Iterator[None]:
    token = _current.set(Invocation(name, flags))
    try:
        yield
    finally:
        _current.reset(token)


def current_invocation() -> Invocation | None:
    return _current.get()
