from types import SimpleNamespace

import numpy as np
import pytest

from weeklong.errors import InputError
from weeklong.recipes.library import load_recipe
from weeklong.shards.people import People
from weeklong.sweeps.definition import Sweep, SweepSettings
from weeklong.sweeps.records import Probe, Trial
from weeklong.sweeps.report import score_map
from weeklong.sweeps.results import ranked
from weeklong.sweeps.search import Search
from weeklong.sweeps.subjects import Split, TrialData
from weeklong.sweeps.tuning import scheduler


def sweep_of(**keys):
    return Sweep("test", load_recipe("simclr"), SweepSettings(**keys))


def scored(trial, *scores, status="finished"):
    probes = [
        Probe(steps=1, scores={"macro_f1": score}, work_s=0, overhead_s=0, new_actor=False)
        for score in scores
    ]
    return trial.model_copy(update={"status": status, "probes": probes})


def test_random_draws_are_log_uniform_and_the_same_after_an_interruption():
    sweep = sweep_of(search="random", trials=200, space={"x": {"low": 1e-4, "high": 1, "log": True}})
    trials = list(Search(sweep, 3))
    decades = np.histogram(np.log10([trial.values["x"] for trial in trials]), 4, (-4, 0))[0]
    assert decades.sum() == 200
    assert decades.min() > 30
    earlier = [scored(trials[0], 0.5), trials[1], scored(trials[2], status="failed")]
    assert list(Search(sweep, 3, earlier)) == trials[1:]
    assert next(iter(Search(sweep, 4))) != trials[0]


def test_a_small_space_is_not_tried_twice():
    sweep = sweep_of(search="optuna", trials=10, space={"x": [1, 2, 3]}, exclude=[{"x": 2}])
    assert sorted(trial.values["x"] for trial in Search(sweep, 0)) == [1, 3]


def test_optuna_closes_in_on_a_planted_peak_also_after_an_interruption():
    sweep = sweep_of(search="optuna", trials=40, space={"x": {"low": 0, "high": 1}})

    def finish(earlier):
        search, done = Search(sweep, 0, earlier), list(earlier)
        for trial in search:
            distance = abs(trial.values["x"] - 0.8)
            done.append(scored(trial, 1 - distance, status="finished" if distance < 0.3 else "stopped"))
            search.learn(done[-1])
        return done

    done = finish([])
    assert np.median([abs(trial.values["x"] - 0.8) for trial in done[20:]]) < 0.15  # at random, 0.3
    assert finish(done[:20]) == done


def test_asha_remembers_trials_from_before_an_interruption():
    sweep = sweep_of(asha={}, space={"x": [1]})
    asha = scheduler(sweep, [scored(Trial(number=0, values={}), 0.5, 0.6, 0.7)])
    decisions = []
    for score in (0.4, 0.55):
        trial = SimpleNamespace(trial_id=score)
        asha.on_trial_add(None, trial)
        decisions.append(asha.on_trial_result(None, trial, {"budget": 1, "macro_f1": score}))
    assert decisions == ["STOP", "CONTINUE"]


def test_a_stopped_trial_is_never_the_best():
    trials = [
        scored(Trial(number=0, values={}), status="failed"),
        scored(Trial(number=1, values={}), 0.9, status="stopped"),
        scored(Trial(number=2, values={}), 0.95, 0.5),
        scored(Trial(number=3, values={}), 0.92, 0.6),
    ]
    assert [trial.number for trial in ranked(trials)] == [3, 2, 1, 0]


def test_the_heat_map_has_the_best_of_each_cell():
    trials = [
        scored(
            Trial(number=n, values={"fixed": 1, "rate": n / 10, "view": [{"name": "ab"[n % 2], "sd": n}]}),
            n / 100,
        )
        for n in range(20)
    ]
    axes = score_map(trials).axes[0]
    assert (axes.get_ylabel(), [label.get_text() for label in axes.get_xticklabels()]) == ("rate", ["a", "b"])
    np.testing.assert_allclose(axes.images[0].get_array(), [[2, 3], [6, 7], [10, 11], [14, 15], [18, 19]])


def test_held_out_subjects_leave_the_unlabelled_data_too(shards):
    first, second, *rest = shards.subjects
    split = Split.of(shards, People.among(shards))
    assert split == Split(tuple(rest), (second,), (first,))
    for unlabelled in ([], [shards]):
        data = TrialData.of(shards, unlabelled, People.among(shards, unlabelled), split)
        assert [one.subjects for one in data.for_pretraining] == [rest]
        assert data.labelled.subjects == [second, *rest]


def test_impossible_splits_are_refused(shards):
    first, people = shards.subjects[0], People.among(shards)
    with pytest.raises(InputError, match="both name"):
        Split.of(shards, people, first, first)
    with pytest.raises(InputError, match="'nobody' is no subject"):
        Split.of(shards, people, "nobody")
    with pytest.raises(InputError, match="none to train on"):
        Split.of(shards.only(shards.subjects[:2]), people)
