import csv

import numpy as np

from weeklong.reports.csv_output import write_csv
from weeklong.storage import Location


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    values = ["=1+1", " @x", "-a", 'Ås, "b"\nc', -1.5, np.float32(-2), np.int64(-3), None, float("nan")]
    write_csv(Location.of(tmp_path) / "t.csv", [{"=v": value, "n": 1} for value in values], ["=v", "n"])
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells == ["'=v", "'=1+1", "' @x", "'-a", 'Ås, "b"\nc', "-1.5", "-2.0", "-3", "", ""]
