"""A small part of the benchmark of days, with the built-in model, which has seen this person."""

import pandas as pd
import pytest

import weeklong

from benchmarks.days.minutes import pieces_of
from benchmarks.days.recording import Stitched
from benchmarks.days.run import stitched_days, summary


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_stitched_days_are_right_or_marked(real_data, tmp_path):
    pieces, model = pieces_of(real_data / "harth-part/S035.parquet"), weeklong.load_model()
    days = pd.concat([stitched_days(Stitched(pieces, seed), model, tmp_path / str(seed)) for seed in (0, 5)])
    figures = summary(days)
    assert figures["valid, unmarked and wrong, %"] == 0 and figures["median error of time in bed, min"] < 10
    assert (days[days.fault == ""]["flags"] == "").mean() >= 0.75
