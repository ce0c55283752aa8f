"""`eewd.subscribe`."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator, Collection
from datetime import UTC, datetime
from os import PathLike
from typing import Literal

import aiomqtt
from pydantic import TypeAdapter, ValidationError

from eewd.cli.subscriber.heartbeat import Heartbeat
from eewd.config.credentials import read_password, tls_context
from eewd.config.mistakes import explain_values
from eewd.config.model import Mqtt
from eewd.config.validators import check_topic_prefix
from eewd.core.messages import EventMessage, Mode, OnsiteMessage, SiteMessage, StatusMessage
from eewd.core.tasks import cancel_all
from eewd.mqtt.nodes import EveryNode
from eewd.mqtt.topics import Topics

log = logging.getLogger(__name__)

MOST_WAITING = 10_000
WATCH_S = 1.0
REPLAY_REPEAT_S = 2.0  # within this, a replay's message is a copy, and not the same recording played again

Published = EventMessage | OnsiteMessage | SiteMessage | StatusMessage
Kind = Literal["alerts", "events", "onsite", "sites", "status"]
File = str | PathLike[str] | None

_READER = TypeAdapter[Published](Published)


def subscribe(
    host: str = "127.0.0.1",
    port: int | None = None,
    *,
    topics: Collection[Kind] = ("alerts", "onsite"),
    also: Collection[Literal["drill", "replay"]] = (),
    prefix: str = "eewd",
    other_nodes: Collection[str] = (),
    tls: bool = False,
    ca_file: File = None,
    user: str | None = None,
    password_file: File = None,
    certificate_file: File = None,
    key_file: File = None,
) -> AsyncGenerator[Published, None]:
    """The messages on a broker, for `async for`. Repeats, and alerts that have expired, are left out.

    `topics` are any of alerts, events, onsite, sites and status. The other arguments are the options of
    `eewd subscribe`. It raises if its first connection fails, and after that reconnects unaided. A lost broker, and a
    daemon that cannot alert, are logged as warnings.
    """
    files = {"ca_file": ca_file, "password_file": password_file, "certificate_file": certificate_file}
    keys = {"host": host, "port": port or (8883 if tls else 1883), "tls": tls, "user": user, "key_file": key_file}
    try:
        broker = Mqtt.model_validate(keys | files | {"other_nodes": tuple(other_nodes)})
    except ValidationError as error:
        raise ValueError(explain_values(error).removeprefix("``: ")) from None
    read_password(broker)  # so that a bad file is named as such, and not as a fault of the broker
    tls_context(broker)
    if not set(also) <= {"drill", "replay"}:
        raise ValueError(f"also is {also!r}; give a list of 'drill' or 'replay'.")
    return _Stream(broker, check_topic_prefix(prefix), topics, {"live", *also}).messages()


class _Stream:
    def __init__(self, broker: Mqtt, prefix: str, kinds: Collection[Kind], modes: set[Mode]) -> None:
        self._status_topic, wanted = Topics(prefix, "live").status, list[str]()
        for each in (Topics(prefix, mode) for mode in sorted(modes)):
            names = {"alerts": each.alerts, "events": each.any_event, "onsite": each.any_onsite}
            names |= {"sites": each.any_site, "status": each.status}
            if not kinds or not set(kinds) <= names.keys():
                raise ValueError(f"topics is {kinds!r}; give a list of any of {', '.join(names)}.")
            wanted += [names[kind] for kind in kinds]
        self._modes, self._wants_status = modes, "status" in kinds
        subscriptions = list(dict.fromkeys([*wanted, self._status_topic]))
        self._nodes = EveryNode(broker, subscriptions, self._hear, " and ".join(wanted), "Check `host` and `port`.")
        self._heartbeat = Heartbeat(time.monotonic())
        self._waiting: deque[Published] = deque(maxlen=MOST_WAITING)
        self._arrived = asyncio.Event()
        self._latest: dict[tuple[object, ...], tuple[tuple[float, ...], float]] = {}  # its order, and when it came

    async def messages(self) -> AsyncGenerator[Published, None]:
        tasks = [asyncio.create_task(self._nodes.run()), asyncio.create_task(self._watch())]
        tasks[0].add_done_callback(lambda task: self._arrived.set())
        try:
            while not tasks[0].done():
                self._arrived.clear()
                while self._waiting:
                    if _is_current(message := self._waiting.popleft()):  # now, since the reader may have been slow
                        yield message
                await self._arrived.wait()
            tasks[0].result()
        finally:
            await cancel_all(tasks)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_S)
            self._heartbeat.check(time.monotonic())

    def _hear(self, received: aiomqtt.Message) -> None:
        message = _READER.validate_json(received.payload)
        if isinstance(message, StatusMessage) and received.topic.value == self._status_topic:
            self._heartbeat.hear(message, received.retain, datetime.now(UTC), time.monotonic())
        is_wanted = message.mode in self._modes and (self._wants_status or message.type != "status")
        if is_wanted and self._is_news(message, received.retain):
            self._waiting.append(message)
            self._arrived.set()

    def _is_news(self, message: Published, retained: bool) -> bool:
        subject, order = _place_of(message)
        last, now_s = self._latest.get(key := (message.mode, message.type, *subject)), time.monotonic()
        if last and message.type in ("site", "status"):  # a state, whose clock may be another stage's
            is_repeat = order == last[0]
        else:
            is_repeat = last is not None and order <= last[0]
        if last and is_repeat and (retained or message.mode != "replay" or now_s - last[1] < REPLAY_REPEAT_S):
            return False
        self._latest.pop(key, None)
        self._latest[key] = order, now_s
        if len(self._latest) > MOST_WAITING:
            del self._latest[next(iter(self._latest))]
        return True


def _place_of(message: Published) -> tuple[tuple[object, ...], tuple[float, ...]]:
    """What it is about, and where it comes among the messages about that."""
    if isinstance(message, EventMessage):
        return (message.event_id,), (message.status == "cancel", message.has_ended, message.sequence)
    if isinstance(message, OnsiteMessage):
        return (message.station, message.p_time), ()
    if isinstance(message, SiteMessage):
        return (message.name,), (message.data_time.timestamp(), message.level == "none")
    return (), (message.sent.timestamp() if message.sent else 0.0,)


def _is_current(message: Published) -> bool:
    """An end, and a site's `none`, raise nothing and so stay true. A replay has its own clock."""
    if isinstance(message, StatusMessage) or message.mode == "replay" or message.expires > datetime.now(UTC):
        return True
    if (message.type == "event" and message.has_ended) or (message.type == "site" and message.level == "none"):
        return True
    log.warning("Ignored a message of type %s, which has expired by this computer's clock.", message.type)
    return False
