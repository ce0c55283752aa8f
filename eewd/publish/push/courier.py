"""The calls to Apprise. The daemon makes them in a worker process, which alone imports it and reads the URLs.

A URL holds a secret, and Apprise's log and exceptions may quote it. So only the fixed phrases here are returned.
"""

import logging
import re
import sys
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from eewd.config.credentials import read_push_url
from eewd.core.errors import InputError

if TYPE_CHECKING:
    import apprise

_BUSY_STATUSES = ("429", "503")


class Failure(NamedTuple):
    cause: str
    is_unsent: bool = False  # for certain, so that another try cannot send it twice


_loaded: dict[Path, "apprise.Apprise"] = {}
_failures: ContextVar[list[Failure]] = ContextVar("failures")


def load(url_file: Path) -> str:
    """Returns the service's name. After an InputError, the URL that the file held before stays in use."""
    import apprise

    _overhear_log()
    # No image, which a phone would fetch from Apprise's own site.
    asset = apprise.AppriseAsset(app_id="eewd", app_desc="eewd", image_url_mask="", image_url_logo="", async_mode=False)
    service = apprise.Apprise.instantiate(read_push_url(url_file), asset)
    if service is None:
        raise InputError(
            "Apprise cannot use the URL in the file. Check its form against Apprise's list of services, "
            "such as ntfys://ntfy.example.org/topic."
        )
    with suppress(AttributeError):  # some services work their pace out, and keep it
        service.request_rate_per_sec = 0  # or a rise waits after the push before
    _loaded[url_file] = apprise.Apprise(service, asset)
    return str(service.service_name)


def send(url_file: Path, title: str, body: str, tone: str) -> Failure | None:
    if url_file not in _loaded:
        try:
            load(url_file)
        except InputError:
            return Failure("its URL cannot be used", is_unsent=True)
    failures: list[Failure] = []
    _failures.set(failures)
    if _loaded[url_file].notify(body, title, tone, body_format="text"):
        return None
    failure = failures[0] if failures else Failure("Apprise could not send it")
    # Of several recipients in one URL, some may have it.
    return failure._replace(is_unsent=failure.is_unsent and len(_loaded[url_file][0]) == 1)


@cache
def _overhear_log() -> None:
    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.addHandler(_FailureFinder(logging.WARNING))


class _FailureFinder(logging.Handler):
    """Apprise returns no cause, but it logs while it handles the exception."""

    def emit(self, record: logging.LogRecord) -> None:
        if failure := _failure_of(sys.exception(), record.getMessage()):
            _failures.get([]).append(failure)


def _failure_of(error: BaseException | None, line: str) -> Failure | None:
    from urllib3.exceptions import ConnectTimeoutError, ReadTimeoutError, SSLError

    if status := re.search(r"error=(\d{3})\b", line):
        return Failure(f"the server answered with HTTP status {status[1]}", status[1] in _BUSY_STATUSES)
    while error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, ConnectTimeoutError):  # a refused connection and an unknown name are among these
            return Failure("the server cannot be reached", is_unsent=True)
        if isinstance(cause, ReadTimeoutError):
            return Failure("the server did not answer in time")
        if isinstance(cause, SSLError):
            return Failure("TLS failed, or the server's certificate is not trusted")
        error = error.__context__
    return None
