"""An API key, and keeping it out of logs, messages and files."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote, quote_plus

_MASK = "[hidden]"
_SHORTEST_REAL_KEY = 8
# The first logs every address, the others every reply's headers.
_HTTP_LOGGERS = ("httpx", "httpcore.http11", "httpcore.http2")


@dataclass(frozen=True)
class KeyRule:
    """Where a service's key is kept, and under which name it is sent."""

    variable: str
    block: str
    sent_as: Literal["header", "parameter"]
    name: str


@dataclass(frozen=True)
class ApiKey:
    value: str = field(repr=False)
    origin: str
    """Where the user put it, such as `the variable PJM_API_KEY`."""

    def hide(self, text: str) -> str:
        for spelling in self._spellings():
            text = text.replace(spelling, _MASK)
        return text

    def hide_bytes(self, content: bytes) -> bytes:
        if len(self.value) < _SHORTEST_REAL_KEY:
            return content  # a placeholder such as "1" would be found all through the data
        for spelling in self._spellings():
            content = content.replace(spelling.encode(), _MASK.encode())
        return content

    @contextmanager
    def hidden_from_logs(self) -> Iterator[None]:
        def censor(record: logging.LogRecord) -> bool:
            record.msg, record.args = self.hide(record.getMessage()), ()
            return True

        for name in _HTTP_LOGGERS:
            logging.getLogger(name).addFilter(censor)
        try:
            yield
        finally:
            for name in _HTTP_LOGGERS:
                logging.getLogger(name).removeFilter(censor)

    def _spellings(self) -> set[str]:
        return {self.value, quote(self.value), quote_plus(self.value)}
