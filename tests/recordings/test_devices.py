"""Each maker's traps."""

import numpy as np
import pytest
from tests.fixtures.devices import START_S, geneactiv, gt3x, record, second_of, sens, upright
from tests.fixtures.tables import opened

from weeklong.errors import InputError
from weeklong.recordings.clocks import gaps
from weeklong.recordings.recording import Chunk, Recording, Stream

COUNTS = upright(30)


def actigraph(tmp_path, *records, **options):
    (tmp_path / "p.gt3x").write_bytes(gt3x(b"".join(records), **options))
    return opened(tmp_path / "p.gt3x")


def test_idle_sleep_holds_the_last_sample_and_any_other_silence_is_a_gap(tmp_path):
    asleep = [second_of(COUNTS, 0), record(3, 1, b"\x08"), record(3, 599, b"\x09"), second_of(COUNTS, 600)]
    info = f"Acceleration Scale: 256\nLast Sample Time: {(START_S + 800 + 62_135_596_800) * 10**7}\n"
    summary, chunk = actigraph(tmp_path, *asleep, second_of(COUNTS, 700), record(3, 701, b"\x08"), info=info)
    assert (summary.samples, summary.gaps) == (
        30 * (601 + 100),
        1,
    ) and "11.6 min of idle sleep" in summary.notes[0]
    assert (chunk.samples[:, 30:18_000] == COUNTS[:, -1:] / 256).all()


def test_a_sleep_of_years_is_refused(tmp_path):
    with pytest.raises(InputError, match="over 90 days"):
        actigraph(tmp_path, second_of(COUNTS, 0), record(3, 1, b"\x08"), second_of(COUNTS, 10**9))


def test_one_firmware_has_its_axes_turned(tmp_path):
    summary, chunk = actigraph(
        tmp_path, second_of(COUNTS, 0, packed=True), info="Serial Number: MOS2\nFirmware: 1.6.0\n"
    )
    np.testing.assert_allclose(chunk.samples * 256, [COUNTS[1], -COUNTS[0], COUNTS[2]])
    assert "turned x and y" in summary.notes[0]


def test_records_at_a_higher_rate_are_left_out_with_a_note(tmp_path):
    summary, _ = actigraph(tmp_path, second_of(COUNTS, 0), second_of(COUNTS, 1), second_of(upright(60), 2))
    assert summary.samples == 60 and "over 30 samples a second" in summary.notes[0]


def test_a_record_with_a_wrong_checksum_is_a_gap(tmp_path):
    seconds = [bytearray(second_of(COUNTS, at)) for at in range(5)]
    seconds[2][50] ^= 1
    summary, _ = actigraph(tmp_path, *seconds, bytes(40))
    assert (summary.samples, summary.gaps) == (120, 1) and "damaged" in summary.notes[0]


@pytest.mark.parametrize(
    ("old", "new"), [(b"00:00:02:000", b"09:00:02:000"), (b"Number:2\r\nPage", b"Number:2\r\nP?ge")]
)
def test_a_spoilt_page_is_a_gap(tmp_path, old, new):
    (tmp_path / "p.bin").write_bytes(geneactiv(upright(1500))[1].replace(old, new))
    summary, chunk = opened(tmp_path / "p.bin")
    assert (summary.samples, summary.gaps, chunk.temperature_c[0]) == (1200, 1, 31.5)
    assert "1 damaged page" in summary.notes[0]


def test_sens_counts_in_utc(tmp_path):
    (tmp_path / "p.bin").write_bytes(sens(upright(100, per_g=128))[1])
    assert opened(tmp_path / "p.bin", timezone="Europe/Oslo")[0].start == "2020-03-01T00:59:50.000"


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("p.datx", b"", "raw acceleration as CSV with PALanalysis"),
        (
            "p.csv",
            b"Time,DataCount (samples),Interval (s),ActivityCode\n45299.1,0,2.5,1\n",
            "events.*PALanalysis",
        ),
        ("p.bin", bytes(range(256)), "neither a GENEActiv nor a SENS"),
        ("p.gt3x", gt3x(b"").replace(b"log.bin", b"old.bin"), "ActiLife"),
    ],
)
def test_what_cannot_be_read_names_the_export_to_make(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        opened(tmp_path / name)


def test_a_real_gt3x_gives_actilifes_own_export(real_data):
    (_, ours), (_, theirs) = (
        opened(real_data / "devices" / name) for name in ("link.gt3x", "actilife_raw.csv")
    )
    assert len(ours) == 180 * 90
    np.testing.assert_array_equal(ours.times_ns[: len(theirs)], theirs.times_ns)
    np.testing.assert_allclose(ours.samples[:, : len(theirs)], theirs.samples, atol=5.1e-4)


def test_gaps_between_chunks_count_towards_the_limit_in_the_first_pass(monkeypatch):
    monkeypatch.setattr(gaps, "MAX_GAPS", 10)
    chunks = [Chunk(3 * 10**9 * at + np.arange(5) * 10**8, np.ones((3, 5), np.float32)) for at in range(12)]
    recording = gaps.watched(Recording((Stream(("a_x", "a_y", "a_z"), 10, lambda: iter(chunks)),)), "a.gt3x")
    with pytest.raises(InputError, match=r"a\.gt3x has over 10 gaps"):
        list(recording.streams[0].chunks())
