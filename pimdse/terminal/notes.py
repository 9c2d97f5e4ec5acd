"""Notes on standard error."""

import logging
import re
import sys

from pimdse_base.errors import log

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace control characters, so that users' text cannot drive the terminal."""
    return _CONTROL.sub(" ", text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def show_log() -> None:
    """Print what the lower layers report through the `pimdse` logger."""
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)
