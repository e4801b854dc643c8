"""The server's log: one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime
from typing import Literal

_LOGGER = logging.getLogger("auctioneer.service")


def log(event: str, *, level: Literal["info", "warning", "error"] = "info", **fields: object) -> None:
    """Write one line, with these fields."""
    getattr(_LOGGER, level)(event, extra={"fields": fields})


def log_as_json() -> None:
    """From here on, and for the libraries' warnings too."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    _LOGGER.setLevel(logging.INFO)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {"logger": record.name}),
        }
        if record.exc_info:
            line["error"] = repr(record.exc_info[1])
        return json.dumps(line)
