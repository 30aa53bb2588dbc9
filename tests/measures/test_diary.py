import re
from datetime import date, datetime, time

import openpyxl
import pytest
from tests.fixtures.timelines import HOUR, timeline

from weeklong import InputError, measure
from weeklong.measures.diary_file import read_diary
from weeklong.storage import Location

STEPS = timeline(
    "2024-01-15 06:00",
    ("walking", 3 * HOUR),
    ("sitting", 3 * HOUR),
    ("standing", 10 * HOUR),
    ("lying", 10 * HOUR),
)
EVENTS = """ID,Date,Time,Event
P1,2024-01-15,08:00,Work
P1,2024-01-15,16:00,Leisure
P1,2024-01-15,23:00,Bed
P1,2024-01-16,07:00,Leisure
"""
INTERVALS = """subject,start,end,context
P1,2024-01-15 08:00,2024-01-15 16:00,work
P1,2024-01-15 16:00,2024-01-15 23:00,leisure
P1,2024-01-15 23:00,2024-01-16 07:00,sleep
P1,2024-01-16 07:00,2024-01-16 09:00,leisure
"""
FORMS = {
    "events": EVENTS,
    "intervals": INTERVALS,
    "typed": "Diary\n\nid;DATE;time;event;Comment\np1 ;15.01.24;8.00;work;late\n"
    ";;1600;LEISURE\n;;11 pm;Night.\n;16.1.2024;7;Leisure\n;;;\n",
    "month first": EVENTS.replace("2024-01-15", "1/15/2024").replace("2024-01-16", "1/16/2024"),
    "day numbers": EVENTS.replace("2024-01-15,08:00", "45306,0.333333333").replace("2024-01-16", "45307"),
    "date apart": "ID,date,from,to,domain\nP1,15/01/2024,8:00,16:00,Work\nP1,15/01/2024,16:00,23:00,Leisure\n"
    "P1,15/01/2024,23:00,7:00,Bed\nP1,16/01/2024,7:00,24:00,Leisure\n",
    "no ID": INTERVALS.replace("subject,", "").replace("P1,", ""),
}  # fmt: skip
EXPECTED = [
    ["unlisted", 480, 120, 0],
    ["work", 480, 60, 180],
    ["leisure", 420, 0, 0],
    ["bed", 60, 0, 0],
    ["leisure", 1020, 0, 0],
    ["bed", 420, 0, 0],
]


def measured(tmp_path, text, **options):
    (tmp_path / "diary.csv").write_text(text, "utf-8-sig")
    return measure(STEPS, diary=tmp_path / "diary.csv", **options)


def assert_expected(found):
    rows = found.domains[["domain", "length_min", "walking_min", "sitting_min"]].to_numpy().tolist()
    assert rows[:4] == EXPECTED[:4] and rows[-1] == EXPECTED[-1]
    assert found.domains.groupby("date").length_min.sum().tolist() == [1440, 1440]
    assert found.domains.steps.sum() == found.days.steps.sum() == 180 * 110
    assert found.nights[["source", "in_bed_min"]].to_numpy().tolist() == [["diary", 600]]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:.*is taken for the subject")
def test_both_layouts_as_people_save_them(tmp_path, form):
    assert_expected(measured(tmp_path, FORMS[form]))


def test_a_workbook_with_its_own_dates_and_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Fill in the next sheet"])
    sheet = book.create_sheet()
    for row in (
        ["ID", "Date", "Time", "Event"],
        ["P1", date(2024, 1, 15), time(8), "Work"],
        ["P1", datetime(2024, 1, 15), "16:00", "Leisure"],
        [],
        ["P1", "15/01/2024", time(23), "Bed"],
        ["P1", date(2024, 1, 16), datetime(2024, 1, 16, 6, 59, 59, 999_000), "Leisure"],
    ):
        sheet.append(row)
    book.save(file := tmp_path / "diary.xlsx")
    assert_expected(measure(STEPS, diary=file))
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(InputError, match=r"diary\.xlsx is no whole"):
        measure(STEPS, diary=file)


def test_marks_take_time_out(tmp_path):
    rows = ["06:30,Start", "07:00,MNW", "07:20,Work", "10:00,X", "10:10,Work", "20:00,Stop"]
    days = measured(tmp_path, "ID,Date,Time,Event\n" + "".join(f"P1,2024-01-15,{row}\n" for row in rows)).days
    assert days[["excluded_min", "not_worn_min", "walking_min"]].to_numpy().tolist() == [
        [280, 20, 130],
        [480, 0, 0],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EVENTS.replace("P1", "P9"), "row 2: the ID 'P9' fits no recording"),
        (EVENTS.replace("2024-01-15", "01/02/2024"), "row 2: the date 01/02/2024 .*--date-order"),
        ("ID,when,what\nP1,08:00,Work\n", "no header of a diary"),
        ("ID,Date,Time,Event\nP1,2024-01-15,noon,Work\n", "no row that can be used.*'noon' is no time"),
    ],
)
def test_what_concerns_the_whole_diary_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"diary\.csv.*{message}"):
        measured(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INTERVALS.replace("16:00,work", "16:30,work"), "rows 2 and 3 overlap"),
        (EVENTS.replace("23:00", "00:30"), "row 4, is before the row above"),
        (EVENTS.replace("16:00", "afternoon"), "row 3, is not used: 'afternoon' is no time"),
        (EVENTS.replace("01-16", "02-31"), "row 5, is not used: '2024-02-31' is no date"),
        (EVENTS.replace("Work", ""), "row 2, is not used: it has no event"),
        (INTERVALS.replace("2024-01-16 07:00,sleep", ",sleep"), "row 4, is not used: a time is blank"),
        (INTERVALS.replace("01-16 07:00,sleep", "01-15 07:00,sleep"), "the end is before"),
        (EVENTS.replace("15,16:00", "17,16:00").split("P1,2024-01-15,23")[0], "work from .* lasts 56 hours"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_bad_row_costs_only_itself(tmp_path, text, message):
    found = measured(tmp_path, text)
    assert any(re.search(message, doubt) for doubt in found.doubts)
    assert found.nights.in_bed_min.tolist() == [600] and found.days["flags"].str.contains("diary").any()


SLEEP_LOGS = {
    "a row a night": "ID,Date,Bedtime,Wake time,Out of bed,Quality\nP1,2024-01-15,21:00,07:30,08:00,3\n",
    "dated by the morning": "ID,wake_date,lights_out,get_up\nP1,2024-01-16,21:00,08:00\n",
    "GGIR's basic": "ID,onset,wakeup,onset,wakeup\nP1,21:00:00,08:00:00,,\n",
    "GGIR's advanced": "ID,D1_date,D1_wakeup,D1_inbed,D2_date,D2_wakeup,D2_inbed\n"
    "P1,2024-01-15,06:00:00,21:00:00,2024-01-16,08:00:00,\n",
    "bed, then sleep": "ID,start,end,context\nP1,2024-01-15 21:00,2024-01-16 08:00,Bed\n"
    "P1,2024-01-15 22:40,2024-01-16 07:45,Sleep\n",
}  # fmt: skip


@pytest.mark.parametrize("form", SLEEP_LOGS)
def test_a_sleep_log_adds_the_hour_of_reading_in_bed(tmp_path, form):
    bouts = ("walking", 9 * HOUR), ("sitting", HOUR), ("lying", 10 * HOUR), ("walking", HOUR)
    (tmp_path / "log.csv").write_text(SLEEP_LOGS[form])
    nights = measure(timeline("2024-01-15 12:00", *bouts), diary=tmp_path / "log.csv").nights
    assert nights[["source", "in_bed_min", "complete"]].to_numpy().tolist() == [["diary", 660, True]]


def test_a_nap_in_the_diary_leaves_the_night(tmp_path):
    found = measured(tmp_path, "ID,start,end,context\nP1,2024-01-15 10:00,2024-01-15 11:00,Sleep\n")
    assert found.nights.in_bed_min.tolist() == [600]


def test_a_diary_far_from_the_sensors_flags_the_day(tmp_path):
    found = measured(tmp_path, "ID,start,end,context\nP1,2024-01-15 19:00,2024-01-16 08:00,Bed\n")
    assert found.days["flags"].str.contains("diary disagrees").tolist() == [True, False]


def test_actipass_s_fixed_words(tmp_path):
    rows = ["06:00,Work", "06:10,Ref", "06:30,FNW", "06:40,NoWear", "06:50,NE", "07:00,Leisure"]
    found = measured(tmp_path, "ID,Date,Time,TYPE\n" + "".join(f"P1,2024-01-15,{row}\n" for row in rows))
    first = found.domains[found.domains.date == date(2024, 1, 15)].set_index("domain")
    assert first.index.tolist() == ["unlisted", "work", "leisure"]
    assert (first.walking_min["work"], found.days.not_worn_min[0]) == (30, 20)


def test_fifty_domains_leave_room_for_the_fixed_words(tmp_path):
    rows = [*(f"06:{at:02},task {at}" for at in range(50)), "22:00,Bed"]
    text = (
        "ID,Date,Time,Event\n" + "".join(f"P1,2024-01-15,{row}\n" for row in rows) + "P1,2024-01-16,08:00,X\n"
    )
    assert measured(tmp_path, text).domains.domain.nunique() == 52


def test_a_diary_of_another_year_is_doubted(tmp_path):
    with pytest.warns(UserWarning, match="No line of the diary falls within"):
        measured(tmp_path, INTERVALS.replace("2024", "2023"))


def test_an_id_may_have_lost_its_zeros_and_a_strange_one_is_named(tmp_path):
    (tmp_path / "d.csv").write_text(EVENTS.replace("P1", "7") + "8,2024-01-15,08:00,Work\n")
    found, unknown = read_diary(Location.of(tmp_path / "d.csv")).match(["007", "009"])
    assert list(found) == ["007"] and "row 6: the ID '8' fits no recording" in unknown[1]


@pytest.mark.parametrize(
    ("written", "subjects", "expected"),
    [
        (["007", "7"], ["7"], {"7": ["7"]}),
        (["007", "7"], ["7", "007"], {"7": ["7"], "007": ["007"]}),
        (["07"], ["7", "007", "8"], None),
        (
            ["8", "NA", "#7", "null"],
            ["8", "NA", "#7", "null"],
            {own: [own] for own in ("8", "NA", "#7", "null")},
        ),
        (["ab", "AB"], ["ab", "AB"], {"ab": ["ab"], "AB": ["AB"]}),
        (["ab", "AB"], ["ab"], {"ab": ["ab", "AB"]}),
        (["A\u030ase", "nº1"], ["\u00c5se", "nº1", "no1"], {"\u00c5se": ["A\u030ase"], "nº1": ["nº1"]}),
    ],
)
def test_no_id_is_merged_or_dropped_in_silence(tmp_path, written, subjects, expected):
    lines = (f"{own},2024-01-15 0{at}:00,2024-01-15 0{at}:30,e{at}\n" for at, own in enumerate(written))
    (tmp_path / "d.csv").write_text("ID,start,end,context\n# a comment, with a comma\n" + "".join(lines))
    diary = read_diary(Location.of(tmp_path / "d.csv"))
    if expected is None:
        with pytest.raises(InputError, match="fits more than one"):
            diary.match(subjects)
        return
    found, warnings = diary.match(subjects)
    assert {
        subject: [written[int(one.event[1])] for one in own] for subject, own in found.items()
    } == expected
    assert len(warnings) == len(set(written) - set(subjects))


def test_what_the_diary_leaves_out_is_left_out_of_every_table(tmp_path):
    found = measured(
        tmp_path, "ID,start,end,context\nP1,2024-01-15 06:00,2024-01-15 08:00,X\n", valid_hours=17
    )
    for table in (found.days, found.classes):
        assert table.loc[0, ["valid", "excluded_min", "walking_min"]].tolist() == [False, 120, 60]
    assert found.means["valid_days"] == found.means["valid_weekdays"] == 0
