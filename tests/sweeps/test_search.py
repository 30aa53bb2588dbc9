from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from weeklong.errors import InputError
from weeklong.recipes.documents import to_yaml
from weeklong.recipes.library import load_recipe
from weeklong.shards.people import People
from weeklong.sweeps.definition import Sweep, SweepSettings, load_sweep, sweep_names
from weeklong.sweeps.folder import Rung, Trial
from weeklong.sweeps.labels import short_labels
from weeklong.sweeps.ranking import ranked, repeats_to_run
from weeklong.sweeps.report import score_map
from weeklong.sweeps.search import Search, preview
from weeklong.sweeps.subjects import Split, TrialData
from weeklong.sweeps.tuning import scheduler


def sweep_of(**keys):
    return Sweep("test", load_recipe("simclr"), SweepSettings(**keys))


def scored(trial, *scores, status="finished"):
    probes = [
        Rung(steps=1, scores={"macro_f1": score}, work_s=0, overhead_s=0, new_actor=False) for score in scores
    ]
    return trial.model_copy(update={"status": status, "rungs": probes})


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
    assert [one.first.number for one in ranked(trials)] == [3, 2, 1, 0]


def test_the_heat_map_has_the_best_of_each_cell():
    trials = [
        scored(
            Trial(number=n, values={"fixed": 1, "rate": n / 10, "view": [{"name": "ab"[n % 2], "sd": n}]}),
            n / 100,
        )
        for n in range(20)
    ]
    axes = score_map(ranked(trials)).axes[0]
    assert (axes.get_ylabel(), [label.get_text() for label in axes.get_xticklabels()]) == ("rate", ["a", "b"])
    np.testing.assert_allclose(axes.images[0].get_array(), [[2, 3], [6, 7], [10, 11], [14, 15], [18, 19]])
    assert axes.patches[0].get_xy() == (0.5, 3.5)


def planted(means, noise, rng):
    """The trials of a sweep whose true scores are `means`. Each repeat's people are harder or easier for all."""
    people = rng.normal(0, 0.1, 4)

    def run(trial):
        return scored(trial, means[trial.number] + people[trial.repeat] + rng.normal(0, noise))

    first = [run(Trial(number=number, values={})) for number in range(len(means))]
    return first + list(map(run, repeats_to_run(first, 4)))


def test_only_leaders_are_repeated_and_a_clear_loser_is_told_from_the_best():
    trials = planted([0.6, 0.7, 0.7, 0.3, 0.5], 0.005, np.random.default_rng(0))
    assert sorted(trial.number for trial in trials if trial.repeat) == [0] * 3 + [1] * 3 + [2] * 3
    best, *others = ranked(trials)
    assert {best.first.number, *(one.first.number for one in others if one.is_tied)} == {1, 2}
    assert repeats_to_run(trials, 4) == []


def test_the_interval_of_two_leaders_is_that_of_a_paired_t_test():
    best, other = ranked(planted([0.6, 0.7], 0.02, np.random.default_rng(0)))
    expected = ttest_rel(list(other.by_repeat.values()), list(best.by_repeat.values())).confidence_interval()
    assert other.interval == pytest.approx(tuple(expected))


def test_the_truly_best_is_seldom_ruled_out_by_noise():
    rng = np.random.default_rng(0)
    sweeps = [ranked(planted([0.61, *[0.6] * 7], 0.05, rng)) for _ in range(200)]
    kept = [
        own[0].first.number == 0 or any(one.is_tied for one in own if one.first.number == 0) for own in sweeps
    ]
    assert np.mean(kept) > 0.85


def test_a_grid_that_is_cut_short_is_sampled_evenly_and_says_so():
    search = Search(sweep := load_sweep("augmentations", trials=4), 0)
    trials = list(search)
    assert [len({trial.values[key] for trial in trials}) for key in trials[0].values] == [4, 4]
    assert "Only 4 of the 19" in search.warning
    longer = Search(load_sweep("augmentations", trials=6), 0, [scored(trial, 0.5) for trial in trials])
    assert len(longer.numbers) == 2 and list(Search(sweep, 0)) == trials


@pytest.mark.parametrize("name", sweep_names())
def test_values_have_short_labels_that_differ(name):
    trials = preview(load_sweep(name), 0)
    for key in trials[0].values:
        values = [trial.values[key] for trial in trials]
        assert len(set(labels := short_labels(values))) == len(set(map(repr, values)))
        assert max(map(len, labels)) <= 28


@pytest.mark.parametrize("name", sweep_names())
def test_the_best_recipe_has_what_was_searched_and_not_the_trials_budget(name, tmp_path):
    short, full = (
        load_sweep(name, overrides=["window.sensors=[thigh]", *budget])
        for budget in (["pretrain.train.steps=3", "classifier.train={steps: 3}"], [])
    )
    values = preview(short, 0)[-1].values
    (tmp_path / "best.yaml").write_text(to_yaml(document := short.full_size_document(values)))
    assert document["extends"] == full.base.name and "steps: 3" not in to_yaml(document)
    assert load_recipe(str(tmp_path / "best.yaml")) == full.recipe(values).model_copy(update={"name": "best"})


def test_held_out_subjects_leave_the_unlabelled_data_too(shards):
    first, second, *rest = shards.subjects
    split = Split.of(shards, People.among(shards))
    assert split == Split(tuple((subject,) for subject in (second, *rest)), (first,))
    data = TrialData.of([shards] * 4, 1, True, People.among(shards, [shards] * 3), split)
    assert [one.subjects for one in (data.data, *data.unlabelled, *data.labelled)] == [[second, *rest]] * 3
    assert data.monitored.subjects == [second]


def test_impossible_splits_are_refused(shards):
    first, people = shards.subjects[0], People.among(shards)
    with pytest.raises(InputError, match="both name"):
        Split.of(shards, people, first, first)
    with pytest.raises(InputError, match="'nobody' is no subject"):
        Split.of(shards, people, "nobody")
    with pytest.raises(InputError, match="none to train on"):
        Split.of(shards.only(shards.subjects[:2]), people)
