import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import weeklong

WITHOUT_RAY = """
import sys, weeklong
assert "torch" not in sys.modules
steps = weeklong.load_model(sys.argv[1]).predict(weeklong.read_recording(sys.argv[2], "sim001"))
print(len(steps), "ray" in sys.modules)
"""


def test_a_recording_is_read_classified_and_embedded(classifier, cohort):
    recording, model = weeklong.read_recording(cohort / "sim001.csv"), weeklong.load_model(classifier)
    samples, table = recording.to_frame(), pd.read_csv(cohort / "sim001.csv")
    np.testing.assert_allclose(samples[list(model.channels)], table[list(model.channels)], atol=3e-4)
    steps = model.predict(recording)
    assert (steps.activity.to_numpy() == samples.label[steps.start].to_numpy()).mean() > 0.6
    first = model(samples[list(model.channels)].to_numpy()[: model.window_samples].T[None])[0]
    assert (model.labels[first.argmax()], first.max()) == (
        steps.activity[0],
        pytest.approx(steps.confidence[0]),
    )
    assert np.stack(model.embed(recording).embedding).shape == (len(steps), 16)


def test_another_rate_is_resampled(classifier, cohort, tmp_path):
    pd.read_csv(cohort / "sim001.csv")[::2].to_csv(tmp_path / "slow.csv", index=False)
    model = weeklong.load_model(classifier)
    slow, full = (
        model.predict(weeklong.read_recording(file))
        for file in (tmp_path / "slow.csv", cohort / "sim001.csv")
    )
    both = slow.merge(full, on="window_start")
    assert len(both) > 350 and (both.activity_x == both.activity_y).mean() > 0.85


def test_a_missing_sensor_is_refused_by_name(classifier, cohort, tmp_path):
    pd.read_csv(cohort / "sim001.csv").filter(regex="time|back").to_csv(tmp_path / "back.csv", index=False)
    with pytest.raises(weeklong.InputError, match="without the sensor thigh"):
        weeklong.load_model(classifier).predict(weeklong.read_recording(tmp_path / "back.csv"))


@pytest.mark.thorough
def test_it_needs_no_ray(classifier, cohort):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_RAY, classifier, cohort], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["359", "False"]


def test_it_warns_of_what_the_command_warns_of(cohort):
    with pytest.warns(UserWarning, match="The recordings are simulated"):
        steps = weeklong.load_model().predict(weeklong.read_recording(cohort, "sim001"))
    assert steps.attrs["warnings"] == ["The recordings are simulated."]
