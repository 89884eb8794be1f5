from datetime import UTC, datetime, time, timedelta
from io import BytesIO

import pytest
from openpyxl import Workbook

from riskmon.formats.loading import load_model
from riskmon.formats.work.reader import WorkOptions, parse_work, read_work
from riskmon.formats.work.writer import work_rows
from riskmon.formats.workbooks.writing import write_csv, write_xlsx
from riskmon.model.errors import ModelError
from riskmon.model.tree import Tree
from tests.support.files import CONFIG

TREE, ORIGIN = Tree(load_model(CONFIG / "tank.yaml")), datetime(2027, 1, 1, tzinfo=UTC)
START = 12 * 24 + 14.5
"""13 January at 14:30, in hours."""


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return parse_work(data, "plan", TREE, ORIGIN, WorkOptions.parse(**options))


def hours(content, **options):
    return [(job.start / 3600, job.duration / 3600) for job in read(content, **options).jobs]


def plan(*rows, header="Start;Duration"):
    return f"Job;Modes;{header}\n" + "".join(f"J{n};ignition;{row}\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    "text",
    [
        *("2027-01-13 14:30", "2027-01-13T15:30:00+01:00", "2027/1/13 14:30:00.000", "20270113T143000Z"),
        *("13/01/2027 14:30", "1/13/27 2:30 PM", "13.01.2027 14:30 Uhr", "13-01-2027 14h30", "302.5h"),
        *(
            "13-Jan-27 14:30 A",
            "Wed 1/13/27 2:30pm",
            "January 13th, 2027 at 2:30 p.m.",
            "13 janv. 2027 14:30",
        ),
        *("46400,6041666667", "1799850600", "2027年1月13日 14:30", "Wednesday, 13 January 2027 09:30 UTC-5"),
    ],
)
def test_spellings_of_a_date(text):
    assert hours(plan(f"{text};1h")) == [(START, 1)]


@pytest.mark.parametrize(
    "text", ["1.5h", "1,5 hrs", "90 min", "1:30", "01:30:00", "1h30", "1h 30m", "PT1H30M"]
)
def test_spellings_of_a_duration(text):
    assert hours(plan(f"0;{text}")) == [(0, 1.5)]


def test_an_ambiguous_date_is_settled_by_the_file_or_the_user_or_refused():
    with pytest.raises(ModelError, match=r'C2: "02/03/2027" may be 2 March 2027 or 3 February 2027'):
        read(plan("02/03/2027;1h"))
    march, february = 60 * 24, 33 * 24
    assert hours(plan("02/03/2027;1h", "13/03/2027;1h"))[0][0] == march
    assert hours(plan("02/03/2027;1h", "03/13/2027;1h"))[0][0] == february
    assert hours(plan("02/03/2027;1h"), dates="mdy")[0][0] == february
    assert hours(plan("Tue 02/03/2027;1h"))[0][0] == march
    assert hours(plan("02/03/2027;60", header="Start (dd/mm/yyyy);Duration（min）")) == [(march, 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (plan("13/03/2027;1h", "03/14/2027;1h"), "C3: the file mixes two orders"),
        (plan("2027-02-30;1h"), "C2: .* is not a date"),
        (plan("2027-01-13 25:00;1h"), "no such time of day"),
        (plan("2027-03-28 02:30;1h"), "skipped or comes twice"),
        (plan("2027-10-31 02:30;1h"), "skipped or comes twice"),
        (plan("2026-12-01;1h"), "before the plant's origin"),
        (plan("0;8"), "D2: .* has no unit"),
        (plan("0;1.500 min"), "decimal mark or thousands"),
        (plan("0;#REF!"), "D2: the cell holds a spreadsheet error"),
        (plan(";1h"), "C2: the job has no start"),
        (plan("5h;4h", header="Start;End"), "D2: the job must end after it starts"),
        (plan("5h;4h;5h to 6h", header="Start;Duration;Window"), "E2: the window is shorter"),
        ("Job,Modes,Start,Duration\nA,ignitoin,0,1h", 'B2: unknown mode "ignitoin"; did you mean'),
        ("Job,Modes,Start,Duration\nA,storm,0,1h", "is a circumstance"),
        ("Job,Modes,Start,Duration\nA,ignition,0,1h\nA,ignition,2h,1h", "A3: .* other times in A2"),
        ("Job,What,Start,Duration\nA,ignition,0,1h", "no column gives the job's modes"),
    ],
)
def test_refusals_name_the_cell(content, message):
    with pytest.raises(ModelError, match=message):
        read(content, timezone="Europe/Paris")


def test_ends_and_durations():
    rows = (
        "2027-01-02;2027-01-03;",
        "2027-01-02 08:00;2027-01-02 17:00;1 day",
        "0;2h;3h",
        "2027-01-02 08:00;2027-01-02;2h",
    )
    assert hours(plan(*rows, header="Start;Finish;Duration")) == [(24, 48), (32, 9), (0, 3), (32, 2)]
    assert (
        hours(plan("2027-03-28 00:00;2027-03-28 04:00", header="Start;End"), timezone="Europe/Paris")[0][1]
        == 3
    )


def test_a_workbook_with_a_title_split_times_statuses_and_continued_rows():
    book = Workbook()
    day = datetime(2027, 1, 13, tzinfo=UTC).date()
    for row in (
        ["Weekly plan"],
        [],
        ["Order", "Operation", "Tag no", "Basic start date", "Start time", "Duration", "Status", "Deadline"],
        [
            4001,
            "0010",
            "Level switch A failed, IGNITION",
            day,
            time(14, 30),
            timedelta(hours=30),
            "REL",
            "2027-01-20",
        ],
        [None, None, "inlet valve stuck"],
        [4001, "0020", "no such thing", day, time(8), "1h", "Cancelled"],
        ["Total", None, None, None, None, "31h"],
    ):
        book.active.append(row)
    book.save(file := BytesIO())
    export = read(file.getvalue(), columns=["modes=Tag no"])
    (job,) = export.jobs
    assert (job.id, job.modes) == ("4001/0010", ("switch_a_failed", "ignition", "inlet_valve_stuck"))
    assert [age / 3600 for age in (job.start, job.end, *job.window)] == [START, START + 30, START, 20 * 24]
    assert any("cancelled" in notice and "4001/0020" in notice for notice in export.notices)


@pytest.mark.parametrize("write", [write_csv, write_xlsx])
@pytest.mark.parametrize("is_dated", [True, False])
def test_a_written_plan_is_read_back(write, is_dated):
    options, origin = WorkOptions.parse("Europe/Paris"), datetime(2025, 9, 1, tzinfo=UTC)
    jobs = read_work(CONFIG / "tank-work.csv", TREE, origin, options).jobs
    written = write(work_rows(jobs, origin if is_dated else None, options.zone))
    assert parse_work(written, "plan", TREE, origin, WorkOptions()).jobs == jobs


@pytest.mark.parametrize("header", ["Date;Start;End", "Date;From;To", "Date;Start time;End time"])
@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_day_with_two_times_of_day(header, as_workbook):
    content = plan("2027-01-13;14:30;16:00", "2027-01-13;22:00;06:00", header=header)
    if as_workbook:
        book, content, day = Workbook(), BytesIO(), datetime(2027, 1, 13, tzinfo=UTC).date()
        book.active.append(["Job", "Modes", *header.split(";")])
        book.active.append(["J0", "ignition", day, time(14, 30), time(16)])
        book.active.append(["J1", "ignition", day, time(22), time(6)])
        book.save(content)
        content = content.getvalue()
    assert hours(content) == [(START, 1.5), (START + 7.5, 8)]


def test_work_that_is_under_way_awaits_its_return():
    rows = "8h;1h;INPRG;;", "8h;1h;;9h;", "8h;1h;;9h;11h", "8h;1h;Approved;;"
    jobs = read(plan(*rows, header="Start;Duration;Status;Actual start;Actual finish")).jobs
    assert [job.confirm for job in jobs] == [True, True, False, False]


def test_what_would_leave_the_plan_short_is_told():
    export = read(plan("8h;1h;watch_misses", "8h;1h;ignition", header="Start;Duration;Also bypassed"))
    assert export.notices == ['column E is not read, but names more modes for the jobs: "J0"']
    assert read(plan()).notices == ["the file has no jobs"]
