"""The listener's own command, run without a shell."""

import asyncio
import logging
import os
import shutil
import sys
from collections.abc import Sequence

from eewd.cli.subscriber.alert_filter import AlertNotice
from eewd.core.errors import InputError

log = logging.getLogger(__name__)


class Action:
    def __init__(self, command: Sequence[str]) -> None:
        if not shutil.which(command[0]):
            raise InputError(
                f"The command {command[0]!r} is not a program that can be run. Check its path and permissions, "
                "and give its arguments as separate words: there is no shell."
            )
        self._command = command
        self._running: set[asyncio.Task[None]] = set()

    def start(self, notice: AlertNotice, line: str) -> None:
        """Returns at once, so that a slow command holds up neither the countdown nor the next alert."""
        task = asyncio.create_task(self._run(_environment(notice), line))
        self._running.add(task)
        task.add_done_callback(self._running.discard)

    async def _run(self, environment: dict[str, str], line: str) -> None:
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


def _environment(notice: AlertNotice) -> dict[str, str]:
    return os.environ | {
        "EEWD_MODE": notice.message.mode,
        "EEWD_INTENSITY": "" if notice.intensity is None else f"{notice.intensity.value:.1f}",
        "EEWD_SECONDS_TO_S": "" if notice.seconds_to_s is None else f"{notice.seconds_to_s:.1f}",
    }
