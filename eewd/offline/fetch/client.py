"""Requests to one data centre: deadlines, retries, and what each status means."""

import http.client
import logging
import time
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlencode, urljoin, urlsplit

from eewd import __version__
from eewd.core.errors import InputError

log = logging.getLogger(__name__)

Parsed = TypeVar("Parsed")

_MOST_REPLY_BYTES = 1 << 28
_MOST_REDIRECTS = 5
_LONGEST_PAUSE_S = 60.0
_MOST_QUOTED_CHARACTERS = 160


class Failed(Exception):
    """The request has no answer, and the text says why."""


class TooLarge(Failed):
    """A smaller request may succeed."""


class Restricted(Failed):
    """Some of the data need an account."""


class Unavailable(Failed):
    """The same request may succeed later."""

    def __init__(self, why: str, retry_after_s: float = 0.0) -> None:
        super().__init__(why)
        self.retry_after_s = retry_after_s


@dataclass(frozen=True)
class RetryPolicy:
    silence_s: float = 60.0
    reply_s: float = 600.0
    pauses_s: Sequence[float] = (1.0, 4.0, 16.0)
    sleep: Callable[[float], None] = time.sleep


class DataCentre:
    def __init__(self, name: str, retry_policy: RetryPolicy) -> None:
        """`name` is a URL, or one of the short names that ObsPy knows."""
        self.url, self._retry_policy = _base_url(name), retry_policy
        self.name = self.url if "://" in name else name.upper()
        # No handler for redirects, which would turn a POST into a GET, nor for any scheme but these.
        self._opener = urllib.request.OpenerDirector()
        for handler in (urllib.request.ProxyHandler, urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
            self._opener.add_handler(handler())

    def get(self, service: str, query: Mapping[str, object], parse: Callable[[bytes], Parsed]) -> Parsed | None:
        """None where there are no data. `parse` raises Unavailable for a damaged reply, which is asked for again."""
        return self._ask(f"{self.url}/fdsnws/{service}/1/query?{urlencode(query, safe=':,')}", None, parse)

    def post(self, service: str, lines: Sequence[str], parse: Callable[[bytes], Parsed]) -> Parsed | None:
        return self._ask(f"{self.url}/fdsnws/{service}/1/query", "\n".join([*lines, ""]).encode(), parse)

    def _ask(self, url: str, body: bytes | None, parse: Callable[[bytes], Parsed]) -> Parsed | None:
        pauses_s = list(self._retry_policy.pauses_s)
        while True:
            try:
                content = self._exchange(url, body)
                return parse(content) if content else None
            except Unavailable as failure:
                if not pauses_s:
                    raise
                pause_s = min(max(pauses_s.pop(0), failure.retry_after_s), _LONGEST_PAUSE_S)
                log.warning("%s: %s. Trying again in %g s.", self.name, failure, pause_s)
                self._retry_policy.sleep(pause_s)

    def _exchange(self, url: str, body: bytes | None) -> bytes:
        for _ in range(_MOST_REDIRECTS):
            headers = {"User-Agent": f"eewd/{__version__}", **({"Content-Type": "text/plain"} if body else {})}
            try:
                request = urllib.request.Request(url, body, headers)
                with self._opener.open(request, timeout=self._retry_policy.silence_s) as reply:
                    if reply.status not in (301, 302, 303, 307, 308):
                        return _content(reply, self._read(reply))
                    url = urljoin(url, reply.headers.get("Location", ""))
                    body = None if reply.status == 303 else body  # the answer waits there, to be fetched
                if urlsplit(url).scheme not in ("http", "https"):
                    break
            except (OSError, http.client.HTTPException, ValueError) as error:
                cause = getattr(error, "reason", error)
                if isinstance(cause, TimeoutError):
                    raise Unavailable(f"no answer for {self._retry_policy.silence_s:g} s") from None
                if isinstance(cause, http.client.IncompleteRead):
                    raise Unavailable("the reply is cut short") from None
                raise Unavailable(f"the connection failed ({plain(str(cause))})") from None
        raise Failed("its redirects lead to no service")

    def _read(self, reply: http.client.HTTPResponse) -> bytes:
        content, deadline_s = bytearray(), time.monotonic() + self._retry_policy.reply_s
        while chunk := reply.read1(1 << 16):
            content += chunk
            if len(content) > _MOST_REPLY_BYTES:
                raise TooLarge(f"the reply is over {_MOST_REPLY_BYTES >> 20} MiB")
            if time.monotonic() > deadline_s:
                raise Unavailable(f"the reply takes over {self._retry_policy.reply_s:g} s")
        if reply.length:  # what Content-Length still promises
            raise Unavailable("the reply is cut short")
        return bytes(content)


def plain(text: str) -> str:
    """A server's words, fit for one line of a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))[:_MOST_QUOTED_CHARACTERS]


def _content(reply: http.client.HTTPResponse, content: bytes) -> bytes:
    if reply.status in (200, 204):
        return content
    words = "" if content.lstrip().startswith(b"<") else plain(content[:1000].decode(errors="replace"))
    why = f"HTTP {reply.status} ({words or plain(reply.reason)})"
    if reply.status in (413, 414):
        raise TooLarge(why)
    if reply.status in (401, 403):
        raise Restricted(why)
    if reply.status in (408, 429) or (reply.status >= 500 and reply.status != 501):
        retry_after = reply.headers.get("Retry-After", "")
        raise Unavailable(why, float(retry_after) if retry_after.isdecimal() else 0.0)
    raise Failed(why)


def _base_url(name: str) -> str:
    if "://" not in name:
        from obspy.clients.fdsn.header import URL_MAPPINGS

        if name.upper() not in URL_MAPPINGS:
            raise InputError(
                f"No data centre is called {name!r}. Give its URL, with https://, or one of {', '.join(URL_MAPPINGS)}."
            )
        return str(URL_MAPPINGS[name.upper()])
    try:
        parts = urlsplit(name)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        sound = False
    if not sound or not (name.isascii() and name.isprintable()) or " " in name:
        raise InputError("A data centre's URL is like https://service.example.org, with no user name or password.")
    return f"{parts.scheme}://{parts.netloc}{parts.path.partition('/fdsnws')[0].rstrip('/')}"
