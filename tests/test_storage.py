from pathlib import PureWindowsPath

import pytest

from weeklong.errors import InputError
from weeklong.recordings.people import grouping
from weeklong.storage import Location


@pytest.mark.parametrize(
    "uri", ["nonsense://me:secret@store/x", "nonsense://me:a/secret@store/x", "nonsense://store/x?key=secret"]
)
def test_a_uri_is_shown_without_its_secrets(uri):
    with pytest.raises(InputError, match="Cannot open nonsense://store/x") as caught:
        Location.of(uri).exists()
    assert "secret" not in f"{caught.value} {Location.of(uri)!r}"


def test_on_s3_a_file_is_uploaded_once_whole_or_not_at_all_and_under_any_name(bucket):
    import boto3

    client = boto3.client("s3", endpoint_url=bucket.endpoint)
    client.put_bucket_versioning(Bucket="study", VersioningConfiguration={"Status": "Enabled"})
    folder = Location.of(bucket("Trøndelag/week 1, 50% #2"))
    (folder / "days.csv").write_bytes(b"whole")
    with pytest.raises(KeyError), (folder / "days.csv").create() as stream:
        stream.write(b"half")
        raise KeyError
    assert (Location.of(bucket("Tr%C3%B8ndelag/week%201, 50%25 %232")) / "days.csv").read_bytes() == b"whole"
    stored = client.list_object_versions(Bucket="study")
    assert [one["Key"] for one in stored["Versions"]] == ["Trøndelag/week 1, 50% #2/days.csv"]
    assert "DeleteMarkers" not in stored


@pytest.mark.parametrize(("folder", "top"), [(r"C:\Users\Åse\study", "C:/"), (r"\\server\share\study", None)])
def test_paths_of_windows_have_names_parents_and_parts(folder, top):
    study, file = (Location.of(PureWindowsPath(folder, *parts)) for parts in ((), ("P1", "thigh.cwa")))
    assert (study.name, file.name, file.relative_to(study)) == ("study", "thigh.cwa", "P1/thigh.cwa")
    assert file.parent.parent == study and (study / "P1/thigh.cwa").path == file.path
    assert PureWindowsPath(file.path) == PureWindowsPath(folder, "P1", "thigh.cwa")
    if top:
        assert study.parent.parent.parent.path == top and (Location(top) / "a").path == "C:/a"


def test_files_on_windows_are_grouped_into_people():
    study = PureWindowsPath(r"D:\data\study")
    files = [Location.of(study / name) for name in (r"P1\back.cwa", r"P1\thigh.cwa", "P2_thigh.cwa")]
    found = grouping.find(files, Location.of(study))
    assert {one.subject: one.roles for one in found} == {"P1": ("back", "thigh"), "P2": ("thigh",)}
