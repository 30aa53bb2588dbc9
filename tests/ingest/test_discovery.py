import shutil

import pandas as pd
import pytest

from weeklong.errors import InputError
from weeklong.ingest.discovery import discover
from weeklong.storage import Location


def test_every_file_is_accounted_for(cohort, tmp_path, ingest_here):
    study = shutil.copytree(cohort, tmp_path / "study")
    harmless = ["README", "participants.csv", "data_subjects_info.csv", "protocol.pdf", "truth.json", "a.cfg"]
    unread = {
        "p7.agd": "ActiLife",
        "p8.PAL": "PALanalysis",
        "p9.xlsx": "Save it as CSV",
        "p10.xyz": "export CSV",
    }
    for name in {*harmless, *unread} - {"truth.json"}:
        (study / name).write_text("id,age\n" * (20_000 if name in unread else 1))
    (study / "loop").symlink_to(study)
    (study / "unmounted.csv").symlink_to(tmp_path / "nowhere")
    (study / "sim004.csv").rename(study / "participant_4.csv")
    result = ingest_here(study, tmp_path / "out")
    quality = pd.read_csv(tmp_path / "out/quality.csv").set_index("files")
    assert sorted(quality.index) == sorted(
        path.name for path in study.iterdir() if path.name != "loop" and not path.name.startswith(".")
    )
    assert set(quality.index[quality.status == "ignored"]) == set(harmless)
    assert {name for name, _ in result.skipped} == {*unread, "unmounted"}
    assert all(advice in quality.reason[name] for name, advice in unread.items())
    assert result.shards.subjects == ["participant_4", "sim001", "sim002", "sim003"]


def test_an_unread_format_alone_says_what_to_export(tmp_path):
    (tmp_path / "a.pal").touch()
    for where in (tmp_path, tmp_path / "a.pal"):
        with pytest.raises(InputError, match=r"a\.pal is an activPAL file.*PALanalysis"):
            discover(Location.of(where))


def test_layouts_claim_their_files_in_turn(tmp_path):
    names = ["1.7z", "2_B.cwa", "2_T.cwa", "3.csv", "4.parquet", "subject101.dat", "copy/1.csv"]
    (tmp_path / "copy").mkdir()
    for name in names:
        (tmp_path / name).touch()
    found = discover(Location.of(tmp_path))
    files = {source.subject: list(map(found.relative, source.files)) for source in found.sources}
    assert files == {"1": names[:1], "2": names[1:3], "3": [names[3]], "4": [names[4]], "101": [names[5]]}
    assert [found.relative(rival.files[0]) for rival in found.rivals] == ["copy/1.csv"]


def test_an_unfinished_output_is_not_taken_for_recordings(tmp_path):
    for name in ("receipts", "shards"):
        (tmp_path / name).mkdir()
    with pytest.raises(InputError, match="did not finish"):
        discover(Location.of(tmp_path))


@pytest.mark.parametrize("inside", [".", "results"])
def test_a_prediction_inside_the_source_is_not_taken_for_recordings(inside, cohort, tmp_path):
    study = shutil.copytree(cohort, tmp_path / "study")
    before = discover(Location.of(study))
    (study / inside / "subjects").mkdir(parents=True)
    (study / inside / "prediction.json").write_text('{"format_version": 1}')
    for name in ("days.csv", "subjects/4711.parquet"):
        (study / inside / name).write_text("subject,date\n")
    after = discover(Location.of(study))
    assert [source.subject for source in after.sources] == [source.subject for source in before.sources]
    assert after.others == before.others
