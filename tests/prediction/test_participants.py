from weeklong.prediction.participants import read_participants
from weeklong.storage import Location


def test_a_row_of_units_does_not_turn_numbers_into_text(tmp_path):
    (tmp_path / "people.csv").write_text("ID,age,bmi\n-,years,kg/m2\n4711,54,23.5\n")
    found = read_participants(Location.of(tmp_path / "people.csv"), ["4711"], [], None, None)
    assert found.of("4711", "") == {"age": 54, "bmi": 23.5}
