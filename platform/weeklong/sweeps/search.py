"""Which settings to try next."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import optuna
from optuna.samplers import RandomSampler, TPESampler
from optuna.trial import TrialState

from weeklong.errors import InputError
from weeklong.sweeps import space
from weeklong.sweeps.definition import MAX_TRIALS, Sweep
from weeklong.sweeps.folder import Trial

LISTED = ("grid", "one-by-one")
"""Searches whose trials are known in advance."""
DEFAULT_TRIALS = 20
MAX_REDRAWS = 200
"""So many draws in a row that were excluded or seen before mean that the space is used up."""

optuna.logging.set_verbosity(optuna.logging.WARNING)


class Search:
    """Proposes each trial that is not among `earlier`, and those that are but have no result."""

    def __init__(self, sweep: Sweep, seed: int, earlier: Sequence[Trial] = ()) -> None:
        self._sweep, self._tree, self._seed = sweep, sweep.tree(), seed
        self._grid = self._whole_grid() if sweep.settings.search in LISTED else None
        self.total = sweep.settings.trials or DEFAULT_TRIALS
        if self._grid is not None:
            self.total = len(self._grid[: sweep.settings.trials])
        self._study = optuna.create_study(direction="maximize")
        earlier = [trial for trial in earlier if not trial.repeat]
        self._earlier = {trial.number: trial for trial in earlier}
        self._seen = {repr(trial.values) for trial in earlier}
        for trial in earlier:
            self.learn(trial)
        wanted = range(self.total) if self._grid is None else self._sample(self._grid)
        self.numbers = sorted(
            {*wanted, *self._earlier} - {trial.number for trial in earlier if trial.is_scored}
        )
        """Of the trials still to run."""

    @property
    def warning(self) -> str | None:
        if self._grid is None or self.total == len(self._grid):
            return None
        return (
            f"Only {self.total} of the {len(self._grid):,} combinations are tried. They are drawn so that each value "
            "comes about as often as any other, and the best one may not be among them."
        )

    def __iter__(self) -> Iterator[Trial]:
        """Each is drawn only when it is asked for, from all that was learned by then."""
        for number in self.numbers:
            if number in self._earlier:
                yield self._earlier[number].model_copy(update={"status": "running", "error": None})
            elif self._grid is not None:
                yield Trial(number=number, values=self._grid[number])
            elif trial := self._draw(number):
                yield trial
            else:
                return

    def learn(self, trial: Trial) -> None:
        if self._sweep.settings.search != "optuna" or not trial.is_scored:
            return
        self._study.enqueue_trial(trial.draws)
        replayed = self._study.ask()
        space.draw(self._tree, replayed)
        if trial.status == "finished":
            self._study.tell(replayed, trial.macro_f1)
            return
        # Optuna ranks stopped trials below finished ones: by how far they came, then by their score.
        replayed.report(trial.macro_f1, len(trial.rungs))
        self._study.tell(replayed, state=TrialState.PRUNED)

    def _whole_grid(self) -> list[dict]:
        if self._sweep.settings.search == "one-by-one":
            return list(filter(self._sweep.allows, islice(space.one_by_one(self._tree), MAX_TRIALS)))
        if (size := space.grid_size(self._tree)) > MAX_TRIALS:
            raise InputError(
                f"Sweep {self._sweep.name} has {size:,} combinations, and a grid may have {MAX_TRIALS:,}. "
                "Give --search random or optuna."
            )
        return list(filter(self._sweep.allows, space.grid(self._tree)))

    def _sample(self, grid: Sequence[dict]) -> Sequence[int]:
        """Choose `total` of the grid's numbers, each time that whose values have been tried least."""
        if self.total == len(grid):
            return range(self.total)
        columns = [
            np.unique([repr(values[key]) for values in grid], return_inverse=True)[1] for key in grid[0]
        ]
        crowding, chosen = np.random.default_rng(self._seed).random(len(grid)), list[int]()
        # The first trial of an ablation is the one that the others are compared with.
        forced = sorted({*self._earlier, *([0] if self._sweep.settings.search == "one-by-one" else [])})
        while len(chosen) < self.total:
            number = forced.pop(0) if forced else int(crowding.argmin())
            crowding += sum(column == column[number] for column in columns)
            crowding[number] = np.inf
            chosen.append(number)
        return chosen

    def _draw(self, number: int) -> Trial | None:
        for attempt in range(MAX_REDRAWS):
            seed = int(np.random.SeedSequence([self._seed, number, attempt]).generate_state(1)[0])
            guided = self._sweep.settings.search == "optuna" and not attempt
            self._study.sampler = TPESampler(seed=seed) if guided else RandomSampler(seed)
            asked = self._study.ask()
            values = space.draw(self._tree, asked)
            self._study.tell(asked, state=TrialState.FAIL)  # which samplers ignore; `learn` adds the result
            if self._sweep.allows(values) and repr(values) not in self._seen:
                self._seen.add(repr(values))
                return Trial(number=number, values=values, draws=asked.params)
        return None


def preview(sweep: Sweep, seed: int) -> list[Trial]:
    """Trials as the sweep will run them: all of a grid, or a sample. Faults in them show before any work."""
    if sweep.settings.search in LISTED:
        trials = list(Search(sweep, seed))
    else:
        settings = sweep.settings.model_copy(update={"search": "random", "trials": MAX_TRIALS})
        trials = list(islice(Search(Sweep(sweep.name, sweep.base, settings), seed), 100))
    if not trials:
        raise InputError(f"Sweep {sweep.name} excludes every combination of its space.")
    return trials
