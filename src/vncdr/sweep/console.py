"""What the terminal shows of Snakemake's log. Its log file is left as it is."""

import errno
import logging
import os
import time

_SECONDS_BETWEEN_PROGRESS = 60
_DISK_ERRORS = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]
# Snakemake reports a Ctrl-C that comes while it calls a rule's function as that rule's error.
_INTERRUPTED_RULE = "KeyboardInterrupt"
_ROUTINE_EVENTS = ("job_started", "job_finished", "resources_info", "run_info")
_ROUTINE_STARTS = (
    "Select jobs",
    "Using shell",
    "Conda environments",
    "Complete log",
    "Elapsed time",
    "Exiting because a job",
    "WorkflowError:\nAt least one job",
    "Ignore corrupted or currently written metadata",
)


class Console(logging.Filter):
    """Drops tracebacks that say nothing new and, if `terse`, the lines about single jobs."""

    def __init__(self, logger: logging.Logger, terse: bool) -> None:
        super().__init__()
        self.terse = terse
        self.failures: dict[str, str] = {}  # the executor's words, by the job's log file
        self.disk_error = ""
        self.interrupted = self.had_nothing_to_do = False
        self._tenths, self._shown_at = 0, time.monotonic()
        logging.raiseExceptions = False  # else a full disk prints a traceback for every line
        logger.addFilter(self._note)
        for handler in logger.handlers:
            if not isinstance(handler, logging.FileHandler):
                handler.addFilter(self)

    def _note(self, record: logging.LogRecord) -> bool:
        text = str(record.msg or "")
        if _event(record) == "job_error":
            for log in getattr(record, "log", [])[:1]:
                self.failures[str(log)] = getattr(record, "rule_msg", None) or ""
        self.disk_error = _disk_error(record) or self.disk_error
        self.interrupted |= text.startswith(("Terminating processes", "Will exit after"))
        self.interrupted |= _INTERRUPTED_RULE in text
        self.had_nothing_to_do |= text.startswith("Nothing to be done")
        return True

    def filter(self, record: logging.LogRecord) -> bool:
        text = str(record.msg or "")
        if _disk_error(record) or text.startswith("RuleException:\nCalledProcessError"):
            return False
        if _INTERRUPTED_RULE in text:
            return False
        if not self.terse:
            return True
        if _event(record) == "progress":
            return self._is_due(10 * vars(record)["done"] // vars(record)["total"])
        return _event(record) not in _ROUTINE_EVENTS and not text.startswith(_ROUTINE_STARTS)

    def _is_due(self, tenths: int) -> bool:
        now = time.monotonic()
        if tenths == self._tenths and now - self._shown_at < _SECONDS_BETWEEN_PROGRESS:
            return False
        self._tenths, self._shown_at = tenths, now
        return True


def _event(record: logging.LogRecord) -> str:
    return str(getattr(record, "event", ""))


def _disk_error(record: logging.LogRecord) -> str:
    return next((error for error in _DISK_ERRORS if error in str(record.msg)), "")
