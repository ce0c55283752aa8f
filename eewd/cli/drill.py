"""A made-up alert, under the drill prefix and in drill mode, to rehearse everything from the broker onwards."""

import asyncio
import secrets
import statistics
import time
from collections.abc import Callable

import aiomqtt

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory
from eewd.core.messages import EventMessage, Magnitude, Origin, Status
from eewd.core.times import SECOND_NS, to_datetime
from eewd.mqtt.link import connect
from eewd.mqtt.topics import Topics, payloads
from eewd.network.event import VALID_FOR
from eewd.publish.lifecycle import Lifecycle
from eewd.service.setup import Setup
from eewd.shaking.prediction import with_shaking

STATUSES: tuple[Status, ...] = ("new", "update", "update", "update", "final")
INTERVAL_S = 5.0
ORIGIN_AGO_NS = 5 * SECOND_NS  # about what a dense network takes
DEPTH_KM = 10.0


def middle_of(inventory: Inventory) -> tuple[float, float]:
    """Values that stations have, since a mean of longitudes fails across 180°."""
    channels = inventory.channels
    return statistics.median_low(c.latitude for c in channels), statistics.median_low(c.longitude for c in channels)


async def run_drill(
    setup: Setup, magnitude: float, epicentre: tuple[float, float], show: Callable[[EventMessage], None]
) -> None:
    """Cancelled, it still sends its `final`."""
    broker, topics = setup.config.broker, Topics(setup.config.topic_prefix, "drill")
    first, lifecycle = _first_message(magnitude, epicentre), Lifecycle(cap_sender=setup.config.cap_sender)

    async def send(client: aiomqtt.Client, status: Status) -> None:
        now = to_datetime(time.time_ns())
        news = {"status": status, "data_time": now, "sent": now, "expires": now + VALID_FOR}
        lifecycle.tell(with_shaking(first.model_copy(update=news), setup.config))
        last = lifecycle.events[first.event_id].last
        for topic, payload in payloads(last, topics, lifecycle.next_cap(last)):
            await client.publish(topic, payload, qos=1)
        show(last)

    try:
        async with connect(broker) as client:
            try:
                for status in STATUSES[:-1]:
                    await send(client, status)
                    await asyncio.sleep(INTERVAL_S)
            finally:
                await send(client, STATUSES[-1])
    except aiomqtt.MqttError as error:
        raise InputError(
            f"Cannot publish to the broker at {broker.address}: {error}. "
            f"Check {'that it runs, and the [mqtt] table' if setup.config.mqtt else 'that eewd, which runs it, is up'}."
        ) from None


def _first_message(magnitude: float, epicentre: tuple[float, float]) -> EventMessage:
    now_ns = time.time_ns()
    now, origin_time = to_datetime(now_ns), to_datetime(now_ns - ORIGIN_AGO_NS)
    return EventMessage(
        mode="drill",
        event_id=f"drill-{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        sequence=1,
        status="new",
        alert=True,
        data_time=now,
        sent=now,
        expires=now + VALID_FOR,
        origin=Origin(
            time=origin_time, latitude=epicentre[0], longitude=epicentre[1], depth_km=DEPTH_KM, uncertainty_km=5
        ),
        magnitude=Magnitude(value=magnitude, sigma=0.3, lower_bound=False, estimates={}),
        rupture=None,
        station_count=0,
        reason=None,
    )
