import json

import numpy as np
import pandas as pd
import pytest

from weeklong.errors import InputError
from weeklong.recordings.labels.harth import CODES
from weeklong.simulator.cohort import SimulatedSubject, simulate_cohort


def test_a_seed_fixes_each_subject_whatever_the_cohort_size(cohort, tmp_path):
    for seed, same in [(0, True), (1, False)]:
        simulate_cohort(tmp_path, subjects=1, hours=0.1, seed=seed)
        assert ((tmp_path / "sim001.csv").read_bytes() == (cohort / "sim001.csv").read_bytes()) == same


def test_the_files_hold_every_activity_as_the_truth_says(cohort):
    for name, truth in json.loads((cohort / "truth.json").read_text())["subjects"].items():
        counts = pd.read_csv(cohort / f"{name}.csv").label.value_counts()
        assert truth["labels"] == {activity: counts[code] for activity, code in CODES.items()}
        assert truth["samples"] == counts.sum() == 18_000


def test_postures_and_gaits_follow_the_sensors_axes(cohort):
    table = pd.concat(map(pd.read_csv, sorted(cohort.glob("*.csv")))).drop(columns="timestamp")
    doing = {name: table[table.label == code] for name, code in CODES.items()}
    assert doing["standing"][["back_x", "thigh_x"]].median().max() < -0.9
    assert doing["sitting"].thigh_z.median() < -0.9
    assert abs(doing["lying"].back_x.median()) < 0.3
    assert (
        doing["running"].back_x.std() > 2 * doing["walking"].back_x.std() > 4 * doing["standing"].back_x.std()
    )
    steps = doing["walking"].back_x.to_numpy()[200:1224]
    assert 1.4 < np.fft.rfftfreq(1024, 1 / 50)[np.abs(np.fft.rfft(steps - steps.mean())).argmax()] < 2.4


def test_a_week_has_seven_nights_and_no_hole():
    subject = SimulatedSubject.draw(1, hours=168, seed=0)
    truth = subject.truth()
    assert truth["samples"] == 168 * 3600 * 50
    assert len(truth["sleep_s"]) == 7
    for start_s, end_s in truth["sleep_s"]:
        assert 5 < (end_s - start_s) / 3600 < 11
        assert 1 <= pd.Timestamp(subject.start_ns + int((start_s + end_s) / 2 * 1e9)).hour <= 4


def test_other_files_are_never_overwritten(tmp_path):
    (tmp_path / "sim001.csv").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        simulate_cohort(tmp_path, 1, 0.1, 0)
    assert (tmp_path / "sim001.csv").read_text() == "mine"


@pytest.mark.parametrize(("subjects", "hours"), [(0, 1), (1, 0), (1, float("nan")), (100_000, 2400)])
def test_impossible_sizes_are_refused(tmp_path, subjects, hours):
    with pytest.raises(InputError, match=r"--subjects|--hours"):
        simulate_cohort(tmp_path, subjects, hours, 0)
