"""Logs on standard error, as text or as one JSON object a line, and keeps secrets out of messages."""

import json
import logging
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

_SECRET_NAME = re.compile(r"password|passphrase|secret|key\.pem|jaas|oauthbearer\.config")
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_OUR_LOGGERS = ("tvgeo", "tvgeo_stream", "tvgeo_batch")


def secrets_in(properties: Mapping[str, str]) -> list[str]:
    """The values of those Kafka properties that are secrets, such as passwords and keys."""
    return [value for name, value in properties.items() if _SECRET_NAME.search(name)]


def redact(text: str, secrets: Iterable[str]) -> str:
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "[secret]")
    return text


def set_up_logging(log_format: str = "text", level: str = "info", *, secrets: Iterable[str] = ()) -> None:
    """Log tvgeo at `level`. Libraries never go below warnings, as their debug lines quote records."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(log_format, secrets))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(threshold, logging.WARNING), force=True)
    logging.captureWarnings(True)
    for name in _OUR_LOGGERS:
        logging.getLogger(name).setLevel(threshold)


class _Formatter(logging.Formatter):
    def __init__(self, log_format: str, secrets: Iterable[str]) -> None:
        super().__init__()
        self._log_format, self._secrets = log_format, list(secrets)

    def format(self, record: logging.LogRecord) -> str:
        fields = self._fields(record)
        if self._log_format == "json":
            return json.dumps(fields)
        line = "{time} {level:<7} {message}".format_map(fields)
        return f"{line}\n{fields['exception']}" if "exception" in fields else line

    def _fields(self, record: logging.LogRecord) -> dict[str, object]:
        fields: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        fields |= {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return {name: self._printable(value) for name, value in fields.items()}

    def _printable(self, value: object) -> object:
        return value if isinstance(value, int | float | None) else redact(str(value), self._secrets)
