"""The console log of the flow runs that `offerflow serve` starts."""

import copy
import logging
from typing import Any

from schemas.errors import OfferflowError


class RunLog(logging.StreamHandler):
    """Prefect's log lines, without a traceback where the message says it all."""

    def __init__(self, **_console_options: Any) -> None:
        super().__init__()

    def format(self, record: logging.LogRecord) -> str:
        if record.exc_info and isinstance(record.exc_info[1], OfferflowError):
            record = copy.copy(record)
            record.exc_info = record.exc_text = None
        return super().format(record)
