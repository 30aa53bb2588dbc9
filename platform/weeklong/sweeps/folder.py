"""What a sweep keeps in its folder, so that the same command resumes it. All of it is JSON."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import AliasChoices, Field

from weeklong.errors import InputError
from weeklong.outputs import Claim, Written, claim_folder, own_json
from weeklong.recipes.documents import differences
from weeklong.reports.page import FIGURES
from weeklong.settings import parse
from weeklong.shards.manifest import Stored
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint

FORMAT_VERSION = 2
NAMES = ("sweep.json", "trials", "trials.csv", "best.yaml", "report.html", ".ray-tune")


class Rung(Stored):
    """A trial's score after a part of its pretraining, or after all of it."""

    steps: int
    """Of pretraining."""
    scores: dict[str, float]
    """On the validation subjects."""
    work_s: float
    overhead_s: float
    """How long the actor did no work before this; for a new actor, since the trial was proposed."""
    new_actor: bool


class Trial(Stored):
    """One combination of settings, trained once. The leading combinations are repeated, under the same number."""

    format_version: int = FORMAT_VERSION
    number: int
    repeat: int = 0
    """It decides the fold of validation people, and is added to the seed."""
    values: dict[str, Any]
    """Recipe keys."""
    draws: dict[str, int | float] = {}
    """The same as Optuna knows it."""
    status: Literal["running", "finished", "stopped", "failed"] = "running"
    rungs: list[Rung] = Field([], validation_alias=AliasChoices("rungs", "probes"))
    """Version 1 has them as `probes`."""
    error: str | None = None
    run_id: str | None = None

    @property
    def key(self) -> str:
        """The stem of its files."""
        return f"{self.number:04}" + (f"-{self.repeat}" if self.repeat else "")

    @property
    def title(self) -> str:
        return f"trial {self.number}" + (f", repeat {self.repeat}" if self.repeat else "")

    @property
    def is_scored(self) -> bool:
        return self.status in ("finished", "stopped")

    @property
    def macro_f1(self) -> float:
        return self.rungs[-1].scores["macro_f1"]


class SweepState(Stored):
    format_version: int = FORMAT_VERSION
    identity: dict[str, Any]
    """All that decides the trials and their scores."""
    run_id: str | None
    source: dict[str, str] = {}
    """Hashes of the source code that the trials ran. Releases before 0.3 kept none."""
    has_old_scores: bool = False
    """Whether a release before 0.3 scored its trials. That macro F1 also counted classes that nobody did."""
    folds: list[list[str]] = []
    """The validation people of each fold. Version 1 has one fold, which its `identity` names."""


@dataclass(frozen=True)
class SweepFolder:
    location: Location

    def claim(self) -> AbstractContextManager[Claim]:
        """Refuse a folder in which something else would be lost. `earlier` refuses another sweep's."""

        def unrecorded(folder: Location) -> Written | None:
            return (
                Written(files=dict.fromkeys(NAMES)) if own_json(folder / "sweep.json", "identity") else None
            )

        return claim_folder(self.location, "sweep", [*NAMES, FIGURES], unrecorded)

    def earlier(self, identity: dict[str, Any]) -> SweepState | None:
        """Return the state of the sweep that was started here, which must be the same sweep."""
        file = self.location / "sweep.json"
        if not file.exists():
            if self._keys():
                raise InputError(f"{self.location} has trials, but no sweep.json. Choose another --out.")
            return None
        state = parse(SweepState, file.read_versioned(FORMAT_VERSION), str(file))
        if changes := "".join(f"\n  {change}" for change in differences(state.identity, identity)):
            raise InputError(
                f"The sweep in {self.location} has other settings or data:{changes}\nChoose another --out."
            )
        return state.model_copy(
            update={
                "folds": state.folds or [identity["validation_subjects"]],
                "has_old_scores": state.has_old_scores or not state.source,
            }
        )

    def forget_scores(self) -> None:
        """Keep each trial's settings, and have it run again from its start."""
        for trial in self.trials():
            self.checkpoint(trial).file.remove()
            self._file(trial.key, "json").remove()
            if not trial.repeat:
                self.write(Trial(number=trial.number, values=trial.values, draws=trial.draws))

    def begin(self, state: SweepState) -> None:
        (self.location / "sweep.json").write_json(state.model_dump())
        (self.location / "trials").remove_partials()

    def read(self, key: str) -> Trial:
        file = self._file(key, "json")
        return parse(
            Trial, file.read_versioned(FORMAT_VERSION) | {"format_version": FORMAT_VERSION}, str(file)
        )

    def write(self, trial: Trial) -> None:
        file = self._file(trial.key, "json")
        if not file.exists():  # a checkpoint whose trial's file was deleted may be of other settings
            self.checkpoint(trial).file.remove()
        file.write_json(trial.model_dump())

    def trials(self) -> list[Trial]:
        return sorted(map(self.read, self._keys()), key=lambda trial: (trial.number, trial.repeat))

    def checkpoint(self, trial: Trial) -> Checkpoint:
        return Checkpoint(self._file(trial.key, "safetensors"))

    @property
    def teachers(self) -> Location:
        """For the classifiers that several trials would train alike."""
        return self.location / "trials" / "teachers"

    @property
    def scratch(self) -> Location:
        """For Ray's own files, which include pickles. They are never read back."""
        return self.location / ".ray-tune"

    def _file(self, key: str, ending: str) -> Location:
        return self.location / "trials" / f"{key}.{ending}"

    def _keys(self) -> list[str]:
        names = (self.location / "trials").names()
        return [found[1] for name in names if (found := re.fullmatch(r"(\d+(-\d+)?)\.json", name))]
