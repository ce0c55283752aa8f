"""Follow one site's retained warning, as a relay must: a level that eewd stops repeating goes back to `none`."""

import asyncio
import logging
import time
from datetime import UTC, datetime

import aiomqtt
import click

from eewd.cli.subscriber.action import Action
from eewd.cli.subscriber.heartbeat import Heartbeat
from eewd.cli.subscriber.listener import CURE, TICK_S, one_line
from eewd.config.model import Mqtt
from eewd.core.listing import name_some
from eewd.core.messages import Level, Mode, SiteMessage, StatusMessage
from eewd.core.tasks import until_first
from eewd.core.times import from_datetime
from eewd.formats.text import Timeline, printable
from eewd.mqtt.nodes import EveryNode
from eewd.mqtt.topics import Topics
from eewd.publish.push.notices import RANK, s_time_of
from eewd.publish.site_board import no_warning

log = logging.getLogger(__name__)

UNKNOWN_AFTER_S = 5.0


class SiteState:
    """No I/O: the time is handed in. A drill or a replay never lowers a live warning."""

    def __init__(self) -> None:
        self._latest: dict[Mode, tuple[SiteMessage, str, datetime]] = {}  # with its line, and when it expires here
        self._raised: set[Mode] = set()  # the modes that have stood since the warning began
        self._clear = True

    def hear(self, message: SiteMessage, line: str, now: datetime) -> None:
        expires = now + (message.expires - message.data_time) if message.mode == "replay" else message.expires
        self._latest[message.mode] = message, line, expires

    def standing(self, now: datetime) -> tuple[SiteMessage, str] | None:
        for mode, (message, _, expires) in self._latest.items():
            if message.level != "none" and expires <= now:
                lapsed = no_warning(message.name, mode, message.scale, from_datetime(now))
                self._latest[mode] = lapsed, lapsed.to_json(), now
        found = [(message, line) for message, line, _ in self._latest.values()]
        standing = max(found, key=lambda each: self._weight(each[0]), default=None)
        was_clear, self._clear = self._clear, not standing or standing[0].level == "none"
        if standing and not self._clear:
            self._raised = {standing[0].mode, *(() if was_clear else self._raised)}
        return standing

    def _weight(self, message: SiteMessage) -> tuple[int, bool, bool]:
        """A warning is ended by its own `none`, not by an older one of another mode."""
        return RANK[message.level], message.level == "none" and message.mode in self._raised, message.mode == "live"


class SiteListener:
    def __init__(
        self, broker: Mqtt, prefix: str, name: str, modes: frozenset[Mode], action: Action | None, as_json: bool
    ) -> None:
        self._name, self._modes, self._action, self._as_json = name, modes, action, as_json
        self._state, self._heartbeat = SiteState(), Heartbeat(time.monotonic())
        self._status_topic = Topics(prefix, "live").status
        # All sites, so that a mistyped name can be told the right ones.
        topics = [*(Topics(prefix, mode).any_site for mode in sorted(modes)), self._status_topic]
        self._nodes = EveryNode(broker, topics, self._hear, f"the warnings of {name}", CURE)
        self._others: set[str] = set()
        self._shown: tuple[Level, Mode | None] | None = None

    async def run(self) -> None:
        await until_first([self._nodes.run(), self._keep_time()])

    def _hear(self, received: aiomqtt.Message) -> None:
        now = datetime.now(UTC)
        if received.topic.value == self._status_topic:
            status = StatusMessage.model_validate_json(received.payload)
            return self._heartbeat.hear(status, received.retain, now, time.monotonic())
        message = SiteMessage.model_validate_json(received.payload)
        if message.name != self._name:
            self._others.add(message.name)
        elif message.mode in self._modes and not (received.retain and message.mode == "replay"):  # of any age
            self._state.hear(message, one_line(received.payload), now)
            self._show(now)

    def _show(self, now: datetime) -> None:
        if not (standing := self._state.standing(now)):
            return
        message, line = standing
        if (gist := (message.level, None if message.level == "none" else message.mode)) != self._shown:
            self._shown = gist
            if self._action:
                s_time, since = s_time_of(message), message.data_time if message.mode == "replay" else now
                self._action.start_on_level(message, (s_time - since).total_seconds() if s_time else None, line)
            click.echo(line if self._as_json else Timeline().lines(message).strip())

    async def _keep_time(self) -> None:
        doubt_s: float | None = time.monotonic() + UNKNOWN_AFTER_S
        while True:
            await asyncio.sleep(TICK_S)
            self._heartbeat.check(time.monotonic())
            self._show(datetime.now(UTC))
            if doubt_s and time.monotonic() > doubt_s and self._shown is None:
                doubt_s, known = None, printable(name_some(sorted(self._others))) or "none"
                log.warning("The broker has no site named %r. Check --site; those that it has: %s.", self._name, known)
