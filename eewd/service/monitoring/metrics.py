"""Prometheus metrics, read from the running parts at each scrape so that the packet path pays nothing."""

import time
from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eewd.core.messages import EventMessage
from eewd.core.times import SECOND_NS
from eewd.service.monitoring.health import HealthMonitor

BUCKETS_S = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)
MAX_AWAITED = 1000  # a superseded message is never published


def metrics_registry(health: HealthMonitor) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Metrics(health))
    registry.register(health.announcer.publish_time.histogram)
    ProcessCollector(registry=registry)
    return registry


class _Metrics(Collector):
    def __init__(self, health: HealthMonitor) -> None:
        self._health = health

    def collect(self) -> Iterator[Metric]:
        health, status = self._health, self._health.status()
        for name, meaning, level in (
            ("can_alert", "1 while an earthquake could be alerted.", status.state != "down"),
            ("muted", "1 while the operator has muted alerts.", status.muted_until is not None),
            ("degraded", "1 while /healthz names a problem.", bool(status.problems)),
            ("config_in_force", "0 after a reload that failed or waits for a restart.", not health.reloader.problem),
            ("journal_up", "1 while the journal can be written.", not health.journal.problem),
            ("stations", "Stations in the metadata that are open and not excluded.", len(health.setup.stations)),
            ("live_stations", "Stations that are sending current data.", status.live_station_count),
            ("suspect_stations", "Stations that are left out.", len(status.suspect_stations)),
            ("open_events", "Events that have not ended.", health.live.engine.open_events),
            ("data_latency_seconds", "Median age of the stations' data on arrival.", health.clock.latency_s),
        ):
            if level is not None:
                yield GaugeMetricFamily(f"eewd_{name}", meaning, level)
        for name, meaning, count in (
            ("packets", "Packets received from the channels in use.", health.engine_loop.packet_count),
            ("picks", "P picks.", health.live.pick_count),
            ("events", "Events declared.", health.announcer.event_count),
            ("alerts", "Events that raised an alert.", health.announcer.alert_count),
            ("onsite_messages", "On-site messages.", health.announcer.onsite_count),
            ("messages_published", "Event messages that the broker took.", health.publisher.published_count),
            ("messages_expired", "Event messages that expired undelivered.", health.publisher.expired_count),
            ("internal_errors", "Exceptions that eewd survived.", health.faults.count),
        ):
            yield CounterMetricFamily(f"eewd_{name}", meaning, count)
        yield self._drops()
        yield self._links()

    def _drops(self) -> Metric:
        drops = CounterMetricFamily("eewd_drops", "Waveform packets and payloads not used.", labels=["reason"])
        # A series that first appears at its new value shows no increase.
        counts = {"overload": 0, "rate_limit": 0} | (self._health.engine_loop.drops + self._health.live.drops)
        for reason, count in sorted(counts.items()):
            drops.add_metric([reason], count)
        return drops

    def _links(self) -> Metric:
        health, broker = self._health, self._health.setup.config.broker.address
        links = GaugeMetricFamily("eewd_link_up", "1 while a link is connected.", labels=["link", "address"])
        links.add_metric(["mqtt_alerts", broker], not health.publisher.link.problem)
        for name, each in health.links.items():
            for link in each:  # one that fails over keeps its series
                links.add_metric([name, link.node.address if len(each) > 1 else broker], not link.problem)
        for address, client in health.seedlinks.clients.items():
            links.add_metric(["seedlink", address], client.connected)
        return links


class PublishTime:
    def __init__(self) -> None:
        self.histogram = Histogram(
            "eewd_packet_to_publish_seconds",
            "From a packet's arrival until the broker acknowledged the event message that followed.",
            buckets=BUCKETS_S,
            registry=None,
        )
        # By origin and data time: one of two network stages may publish under its peer's id and sequence.
        self._arrived_ns: dict[tuple[datetime, datetime], int] = {}

    def start(self, message: EventMessage, arrived_ns: int) -> None:
        self._arrived_ns[message.origin.time, message.data_time] = arrived_ns
        if len(self._arrived_ns) > MAX_AWAITED:
            del self._arrived_ns[next(iter(self._arrived_ns))]

    def stop(self, message: EventMessage) -> None:
        if arrived_ns := self._arrived_ns.pop((message.origin.time, message.data_time), None):
            self.histogram.observe((time.monotonic_ns() - arrived_ns) / SECOND_NS)
