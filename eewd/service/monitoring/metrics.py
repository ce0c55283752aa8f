"""Prometheus metrics, written from a snapshot at each scrape so that the packet path pays nothing."""

import statistics
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eewd.service.monitoring.health import Health
from eewd.service.monitoring.snapshot import LinkState

BUCKETS_S = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self.publish_delay = Histogram(
            "eewd_packet_to_publish_seconds",
            "From a packet's arrival until the broker acknowledged the event message that followed.",
            buckets=BUCKETS_S,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)

    def text(self, health: Health) -> bytes:
        return generate_latest(_Figures(health)) + generate_latest(self._registry)


class _Figures(Collector):
    def __init__(self, health: Health) -> None:
        self._status, self._now = health.status, health.snapshot

    def collect(self) -> Iterator[Metric]:
        status, now, publisher = self._status, self._now, self._now.outputs.publisher
        latency_s = now.latency_s
        # A network stage gets no waveforms, and knows only how old the observations are.
        median_s = statistics.median(latency_s.values()) if latency_s else now.clock.latency_s
        unheard_count = sum(len(part.unheard_stations) for part in now.parts)
        for name, meaning, level in (
            ("can_alert", "1 while an earthquake could be alerted.", status.state != "down"),
            ("muted", "1 while the operator has muted alerts.", status.muted_until is not None),
            ("degraded", "1 while /healthz names a problem.", bool(status.problems)),
            ("config_in_force", "0 after a reload that failed or waits for a restart.", not now.reload_problem),
            ("journal_up", "1 while the journal can be written.", not publisher.journal_problem),
            ("stations", "Stations in the metadata that are open and not excluded.", len(now.setup.stations)),
            ("live_stations", "Stations that are sending current data.", status.live_station_count),
            ("suspect_stations", "Stations that are left out.", len(status.suspect_stations)),
            ("open_events", "Events that have not ended.", now.engine.open_event_count),
            ("unheard_stations", "Stations that were asked for, and have never been heard.", unheard_count),
            ("data_latency_seconds", "Median over the stations of transport plus record length.", median_s),
            (
                "transport_latency_seconds",
                "Median age of the stations' newest samples on arrival.",
                now.clock.latency_s,
            ),
        ):
            if level is not None:
                yield GaugeMetricFamily(f"eewd_{name}", meaning, level)
        for name, meaning, count in (
            ("packets", "Packets received from the channels in use.", sum(part.packet_count for part in now.parts)),
            ("picks", "P picks.", now.engine.pick_count),
            ("events", "Events declared.", now.outputs.event_count),
            ("alerts", "Events that raised an alert.", now.outputs.alert_count),
            ("onsite_messages", "On-site messages.", now.outputs.onsite_count),
            ("messages_published", "Event messages that the broker took.", publisher.published_count),
            ("messages_expired", "Event messages that expired undelivered.", publisher.expired_count),
            ("pushes", "Notifications that a push service took.", now.outputs.push.sent_count),
            ("push_failures", "Tries at a push that failed.", now.outputs.push.failed_count),
            ("internal_errors", "Exceptions that eewd survived.", now.error_count),
        ):
            yield CounterMetricFamily(f"eewd_{name}", meaning, count)
        yield self._drops()
        yield self._links()
        each = GaugeMetricFamily("eewd_station_latency_seconds", "Transport plus record length.", labels=["station"])
        for station, seconds in latency_s.items():
            each.add_metric([station], round(seconds, 3))
        yield each

    def _drops(self) -> Metric:
        drops = CounterMetricFamily("eewd_drops", "Waveform packets and payloads not used.", labels=["reason"])
        # A series that first appears at its new value shows no increase.
        for reason, count in sorted(({"overload": 0, "rate_limit": 0} | self._now.drops).items()):
            drops.add_metric([reason], count)
        return drops

    def _links(self) -> Metric:
        now = self._now
        alerts = LinkState("mqtt_alerts", now.setup.config.broker.address, not now.outputs.publisher.broker_problem)
        links = GaugeMetricFamily("eewd_link_up", "1 while a link is connected.", labels=["link", "address"])
        for link in (alerts, *(link for part in now.parts for link in part.links)):
            links.add_metric([link.name, link.address], link.is_up)
        return links
