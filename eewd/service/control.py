"""The socket through which `eewd cancel` reaches a daemon on the same host. It needs no disk and no broker."""

import asyncio
import logging
import os
import socket
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from eewd.core.messages import EventMessage
from eewd.publish.crash_notes import name_of
from eewd.publish.outputs import Outputs

log = logging.getLogger(__name__)

REQUEST_S, DELIVERY_S = 2.0, 5.0


class CancelRequest(BaseModel):
    event_id: str | None  # None only asks which alerts stand
    reason: str = ""


class CancelReply(BaseModel):
    outcome: Literal["delivered", "pending", "unknown"]
    alerts: list[EventMessage] = []


def control_address(state_dir: Path) -> str:
    return f"\0{name_of(state_dir)}"


@asynccontextmanager
async def serve_control(state_dir: Path, outputs: Outputs) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, TimeoutError, ValueError, RuntimeError):
            # Any user can connect to a socket that has no file.
            if _user_of(writer.get_extra_info("socket")) in (0, os.geteuid()):
                request = CancelRequest.model_validate_json(await asyncio.wait_for(reader.readline(), REQUEST_S))
                writer.write((await _cancel(request, outputs)).model_dump_json().encode())
        writer.close()

    try:
        server = await asyncio.start_unix_server(answer, control_address(state_dir))
    except OSError as error:
        log.warning("`eewd cancel` cannot reach this daemon: %s.", error.strerror)
        yield
        return
    try:
        yield
    finally:
        server.close()


async def _cancel(request: CancelRequest, outputs: Outputs) -> CancelReply:
    event_id = request.event_id
    if not (event_id and await outputs.withdraw(event_id, request.reason)):
        return CancelReply(outcome="unknown", alerts=await outputs.cancellable())
    with suppress(TimeoutError):
        async with asyncio.timeout(DELIVERY_S):
            while not await outputs.has_cancelled(event_id):  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            return CancelReply(outcome="delivered")
    return CancelReply(outcome="pending")


def _user_of(peer: socket.socket) -> int:
    _, user, _ = struct.unpack("3i", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i")))
    return int(user)
