"""Label codes take HARTH's meaning only in its own files, or when the user says so."""

import pandas as pd
import pytest

from weeklong.errors import InputError
from weeklong.evaluation.people import require_one_kind_of_label
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.labels.harth import is_code
from weeklong.settings import parse_flags


@pytest.fixture
def labels_of(cohort, ingest_here, tmp_path):
    """A function that saves a recording in HARTH's codes under some names, with some codes changed."""

    def ingest(*names, recoded=None, **settings):
        table = pd.read_csv(cohort / "sim001.csv")
        (tmp_path / "study").mkdir()
        for name in names:
            table.assign(label=table.label.replace(recoded or {})).to_parquet(
                tmp_path / f"study/{name}.parquet"
            )
        return ingest_here(tmp_path / "study", tmp_path / "shards", **settings).shards

    return ingest


@pytest.mark.parametrize(
    ("name", "recoded", "named"),
    [
        ("S012", {}, True),
        ("501", {}, True),
        ("P1", {}, False),
        ("501", {8: 1, 7: 2, 6: 3, 1: 4}, False),
        ("501", {7: 8, 8: 7}, False),
        ("S012", {1: 6, 6: 1}, False),
        ("S012", {2: 9}, False),
    ],
)
def test_harths_files_are_known_by_name_and_by_signal_that_fits(labels_of, name, recoded, named):
    assert {is_code(label) for label in labels_of(name, recoded=recoded).manifest.label_names} == {not named}


def test_the_user_can_say_what_codes_mean(labels_of):
    labels = labels_of("P1", label_codes="7=Lying down, 08=sitting").manifest.label_names
    assert {"lying_down", "sitting", "1"} <= set(labels) and "7" not in labels


def test_or_that_they_are_harths(labels_of, shards):
    assert labels_of("P1", label_codes="harth").shards[0].labels == shards.shards[0].labels


def test_codes_beside_words_are_not_scored(labels_of):
    with pytest.raises(InputError, match="the labels of P1 are codes"):
        require_one_kind_of_label(labels_of("P1", "S012"))


def test_a_malformed_flag_is_refused():
    with pytest.raises(InputError, match="--label-codes: write CODE=NAME"):
        parse_flags(IngestSettings, {"label_codes": "lying=1"})


def test_every_real_file_of_harth_and_har70plus_is_known(real_data):
    from weeklong.ingest.discovery import discover
    from weeklong.storage import Location

    for folder in ("har70plus", "harth-part", "excerpts/harth", "excerpts/har70plus"):
        for source in discover(Location.of(real_data / folder)).sources:
            with source.open(IngestSettings()) as recording:
                chunk = next(recording.streams[0].chunks())
            assert chunk.label_names and not any(map(is_code, chunk.label_names)), source.subject
