"""The listener's own command, run without a shell."""

import asyncio
import logging
import os
import shutil
import sys
from collections.abc import Collection, Sequence

from eewd.cli.subscriber.alert_filter import AlertNotice, Trigger
from eewd.core.errors import InputError
from eewd.core.messages import Intensity, Mode, SiteMessage

log = logging.getLogger(__name__)

TURN_S = 2.0


class Action:
    def __init__(self, command: Sequence[str], triggers: Collection[Trigger]) -> None:
        if not shutil.which(command[0]):
            raise InputError(
                f"The command {command[0]!r} is not a program that can be run. Check its path and permissions, "
                "and give its arguments as separate words: there is no shell."
            )
        self._command, self._triggers = command, triggers
        self._running: set[asyncio.Task[None]] = set()

    def start_on_alert(self, notice: AlertNotice, line: str) -> None:
        """Returns at once, so that a slow command holds up neither the countdown nor the next alert."""
        if notice.trigger and notice.trigger in self._triggers:
            self._start(_environment(notice.trigger, notice.message.mode, notice.intensity, notice.seconds_to_s), line)

    def start_on_level(self, message: SiteMessage, seconds_to_s: float | None, line: str) -> None:
        environment = _environment("level", message.mode, message.intensity, seconds_to_s)
        self._start(environment | {"EEWD_LEVEL": message.level}, line, after=set(self._running))

    def _start(self, environment: dict[str, str], line: str, after: Collection[asyncio.Task[None]] = ()) -> None:
        task = asyncio.create_task(self._run(environment, line, after))
        self._running.add(task)
        task.add_done_callback(self._running.discard)

    async def _run(self, environment: dict[str, str], line: str, after: Collection[asyncio.Task[None]]) -> None:
        if after:  # or a relay could be switched off before it is switched on, and stay on
            await asyncio.wait(after, timeout=TURN_S)
        try:
            # Its output joins the log, because standard output may be a stream of JSON.
            process = await asyncio.create_subprocess_exec(
                *self._command, stdin=asyncio.subprocess.PIPE, stdout=sys.stderr, env=environment
            )
        except OSError as error:
            log.error("Cannot run %s (%s): check the file and its #! line.", self._command[0], error.strerror)
            return
        await process.communicate(f"{line}\n".encode())
        if process.returncode:
            log.error("%s ended with status %d.", self._command[0], process.returncode)


def _environment(trigger: str, mode: Mode, intensity: Intensity | None, seconds_to_s: float | None) -> dict[str, str]:
    return os.environ | {
        "EEWD_TRIGGER": trigger,
        "EEWD_MODE": mode,
        "EEWD_INTENSITY": "" if intensity is None else f"{intensity.value:.1f}",
        "EEWD_SECONDS_TO_S": "" if seconds_to_s is None else f"{seconds_to_s:.1f}",
    }
