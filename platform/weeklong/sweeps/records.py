"""What a sweep keeps in its folder, so that the same command resumes it. All of it is JSON."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Literal

from weeklong.errors import InputError
from weeklong.outputs import Claim, Written, claim_folder, own_json
from weeklong.recipes.documents import differences
from weeklong.reports.page import FIGURES
from weeklong.settings import parse
from weeklong.shards.manifest import Stored
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint

FORMAT_VERSION = 1
NAMES = ("sweep.json", "trials", "trials.csv", "best.yaml", "report.html", ".ray-tune")


class Probe(Stored):
    steps: int
    """Of pretraining."""
    scores: dict[str, float]
    """On the validation subjects."""
    work_s: float
    overhead_s: float
    """How long the actor did no work before this; for a new actor, since the trial was proposed."""
    new_actor: bool


class Trial(Stored):
    format_version: int = FORMAT_VERSION
    number: int
    values: dict[str, Any]
    """Recipe keys."""
    draws: dict[str, int | float] = {}
    """The same as Optuna knows it."""
    status: Literal["running", "finished", "stopped", "failed"] = "running"
    probes: list[Probe] = []
    error: str | None = None
    run_id: str | None = None

    @property
    def settled(self) -> bool:
        return self.status in ("finished", "stopped")

    @property
    def macro_f1(self) -> float:
        return self.probes[-1].scores["macro_f1"]


class Heading(Stored):
    format_version: int = FORMAT_VERSION
    identity: dict[str, Any]
    """All that decides the trials and their scores."""
    run_id: str | None
    source: dict[str, str] = {}
    """Hashes of the source code that the trials ran. Releases before 0.3 kept none."""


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

    def earlier(self, identity: dict[str, Any]) -> Heading | None:
        """Return the heading of the sweep that was started here, which must be the same sweep."""
        file = self.location / "sweep.json"
        if not file.exists():
            if self._trial_names():
                raise InputError(f"{self.location} has trials, but no sweep.json. Choose another --out.")
            return None
        heading = parse(Heading, file.read_versioned(FORMAT_VERSION), str(file))
        if changes := "".join(f"\n  {change}" for change in differences(heading.identity, identity)):
            raise InputError(
                f"The sweep in {self.location} has other settings or data:{changes}\nChoose another --out."
            )
        return heading

    def forget_scores(self) -> None:
        """Keep each trial's settings, and have it run again from its start."""
        for trial in self.trials():
            self.checkpoint(trial.number).file.remove()
            self.write(Trial(number=trial.number, values=trial.values, draws=trial.draws))

    def begin(self, identity: dict[str, Any], run_id: str | None, source: dict[str, str]) -> None:
        heading = Heading(identity=identity, run_id=run_id, source=source)
        (self.location / "sweep.json").write_json(heading.model_dump())
        (self.location / "trials").remove_partials()

    def read(self, number: int) -> Trial:
        file = self._file(number, "json")
        return parse(Trial, file.read_versioned(FORMAT_VERSION), str(file))

    def write(self, trial: Trial) -> None:
        file = self._file(trial.number, "json")
        if not file.exists():  # a checkpoint whose trial's file was deleted may be of other settings
            self.checkpoint(trial.number).file.remove()
        file.write_json(trial.model_dump())

    def trials(self) -> list[Trial]:
        return [self.read(number) for number in sorted(map(int, self._trial_names()))]

    def checkpoint(self, number: int) -> Checkpoint:
        return Checkpoint(self._file(number, "safetensors"))

    @property
    def scratch(self) -> Location:
        """For Ray's own files, which include pickles. They are never read back."""
        return self.location / ".ray-tune"

    def _file(self, number: int, ending: str) -> Location:
        return self.location / "trials" / f"{number:04}.{ending}"

    def _trial_names(self) -> list[str]:
        stems = (name.removesuffix(".json") for name in (self.location / "trials").names())
        return [stem for stem in stems if stem.isdecimal()]
