"""An event message and its evidence as QuakeML 1.2, written without ObsPy, whose import would stall the daemon."""

import math
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

from eewd import __version__
from eewd.core.geo import EARTH_RADIUS_KM
from eewd.core.messages import EventMessage
from eewd.core.times import iso, to_datetime
from eewd.formats.evidence import Evidence, PeakAmplitude, PPick, StationMagnitude

_NAMESPACES = {"xmlns": "http://quakeml.org/xmlns/bed/1.2", "xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2"}
_CODES = ("networkCode", "stationCode", "locationCode", "channelCode")
_LONGEST_CODE = 8
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def to_quakeml(message: EventMessage, evidence: Evidence | None = None) -> bytes:
    document: bytes = tostring(
        _Document(message, evidence or Evidence((), (), ())).root, encoding="utf-8", xml_declaration=True
    )
    return document


class _Document:
    def __init__(self, message: EventMessage, evidence: Evidence) -> None:
        self._message, self._evidence = message, evidence
        self._uri = uri = f"smi:local/eewd/{message.mode}/{message.event_id}"
        self._origin_uri, self._magnitude_uri = (f"{uri}/{part}/{message.sequence}" for part in ("origin", "magnitude"))
        self._numbers = {pick: number for number, pick in enumerate(evidence.picks, 1)}
        self._measured = {(each.pick, each.measure) for each in evidence.amplitudes}
        self.root = Element("q:quakeml", _NAMESPACES)
        parameters = SubElement(self.root, "eventParameters", publicID=f"{uri}/parameters")
        self._event = SubElement(parameters, "event", publicID=uri)
        self._describe_event()
        self._add_origin()
        self._add_magnitude()
        for pick in evidence.picks:
            self._add_pick(pick)
        for amplitude in evidence.amplitudes:
            self._add_amplitude(amplitude)
        for magnitude in evidence.magnitudes:
            self._add_station_magnitude(magnitude)

    def _id(self, kind: str, pick: PPick, method: str = "") -> str:
        """By number, since a station's code may hold what an identifier may not."""
        return f"{self._uri}/{kind}/{self._message.sequence}/{self._numbers[pick]}/{method}".removesuffix("/")

    def _describe_event(self) -> None:
        message, event = self._message, self._event
        real = message.mode != "drill" and message.status != "cancel"
        _add(event, type="earthquake" if real else "not existing")
        _add(event, preferredOriginID=self._origin_uri, preferredMagnitudeID=self._magnitude_uri)
        _add(SubElement(event, "creationInfo"), author=f"eewd {__version__}", creationTime=iso(message.data_time))
        if message.place:
            _add(SubElement(event, "description"), text=message.place, type="nearest cities")
        if rupture := message.rupture:
            extent = f"{rupture.length_km:g} km (80% range {rupture.low_km:g} to {rupture.high_km:g} km"
            _comment(event, f"Rupture length {extent}, {rupture.basis})")
        if message.reason:
            _comment(event, f"Cancelled: {message.reason}" if message.status == "cancel" else message.reason)

    def _add_origin(self) -> None:
        origin, element = self._message.origin, SubElement(self._event, "origin", publicID=self._origin_uri)
        _add(SubElement(element, "time"), value=iso(origin.time))
        _add(SubElement(element, "latitude"), value=origin.latitude)
        _add(SubElement(element, "longitude"), value=origin.longitude)
        _add(SubElement(element, "depth"), value=round(origin.depth_km * 1000))
        _add(
            SubElement(element, "originUncertainty"),
            horizontalUncertainty=round(origin.uncertainty_km * 1000),
            preferredDescription="horizontal uncertainty",
            confidenceLevel=80,
        )
        sound = [pick for pick in self._evidence.picks if not pick.rejected]
        _add(SubElement(element, "quality"), usedStationCount=self._message.station_count, **_quality(sound))
        _add(element, evaluationMode="automatic")
        for pick in sound:
            _add(
                SubElement(element, "arrival", publicID=self._id("arrival", pick)),
                pickID=self._id("pick", pick),
                phase="P",
                azimuth=round(pick.azimuth_deg, 1),
                distance=_degrees(pick.epicentral_km),
                timeResidual=round(pick.residual_s, 3),
            )

    def _add_magnitude(self) -> None:
        size, element = self._message.magnitude, SubElement(self._event, "magnitude", publicID=self._magnitude_uri)
        _add(SubElement(element, "mag"), value=size.value, uncertainty=size.sigma)
        _add(element, type="M", originID=self._origin_uri, evaluationMode="automatic")
        if measured := {each.pick for each in self._evidence.amplitudes}:
            _add(element, stationCount=len(measured))
        for each in self._evidence.magnitudes:
            if each.contributes:
                _add(
                    SubElement(element, "stationMagnitudeContribution"),
                    stationMagnitudeID=self._id("station-magnitude", each.pick, each.method),
                    residual=round(each.value - size.value, 2),
                )

    def _add_pick(self, pick: PPick) -> None:
        element = SubElement(self._event, "pick", publicID=self._id("pick", pick))
        _add(SubElement(element, "time"), value=iso(to_datetime(pick.onset_ns)), uncertainty=round(pick.sigma_s, 3))
        _name_stream(element, pick.channel_id)
        _add(element, phaseHint="P", evaluationMode="automatic")
        if pick.rejected:
            _add(element, evaluationStatus="rejected")

    def _add_amplitude(self, amplitude: PeakAmplitude) -> None:
        pick = amplitude.pick
        element = SubElement(self._event, "amplitude", publicID=self._id("amplitude", pick, amplitude.measure))
        _add(SubElement(element, "genericAmplitude"), value=f"{amplitude.amplitude_cm / 100:.4g}")
        _add(element, type=amplitude.measure, unit="m", pickID=self._id("pick", pick))
        if amplitude.noise_cm > 0:
            _add(element, snr=f"{amplitude.amplitude_cm / amplitude.noise_cm:.3g}")
        reference = iso(to_datetime(pick.onset_ns))
        _add(SubElement(element, "timeWindow"), begin=0, end=round(amplitude.window_s, 2), reference=reference)
        _name_stream(element, amplitude.channel_id or pick.channel_id, station_only=amplitude.channel_id is None)
        _comment(element, amplitude.caveat)

    def _add_station_magnitude(self, magnitude: StationMagnitude) -> None:
        pick, method = magnitude.pick, magnitude.method
        element = SubElement(self._event, "stationMagnitude", publicID=self._id("station-magnitude", pick, method))
        _add(SubElement(element, "mag"), value=round(magnitude.value, 2))
        _add(element, type=f"M_{method}", originID=self._origin_uri)
        if (pick, method) in self._measured:
            _add(element, amplitudeID=self._id("amplitude", pick, method))
        _name_stream(element, pick.channel_id, station_only=True)
        _comment(element, magnitude.note)


def _quality(picks: Sequence[PPick]) -> dict[str, float]:
    if not picks:
        return {}
    azimuths_deg, distances_km = sorted(pick.azimuth_deg for pick in picks), [pick.epicentral_km for pick in picks]
    return {
        "associatedPhaseCount": len(picks),
        "standardError": round(math.sqrt(sum(pick.residual_s**2 for pick in picks) / len(picks)), 3),
        "azimuthalGap": round(max(b - a for a, b in pairwise([*azimuths_deg, azimuths_deg[0] + 360])), 1),
        "minimumDistance": _degrees(min(distances_km)),
        "maximumDistance": _degrees(max(distances_km)),
    }


def _degrees(distance_km: float) -> float:
    return round(distance_km / _KM_PER_DEGREE, 4)


def _name_stream(parent: Element, channel_id: str, *, station_only: bool = False) -> None:
    codes = channel_id.split(".")[: 2 if station_only else 4]
    SubElement(parent, "waveformID", {key: code[:_LONGEST_CODE] for key, code in zip(_CODES, codes, strict=False)})
    if any(len(code) > _LONGEST_CODE for code in codes):
        _comment(parent, f"Of {'.'.join(codes)}, whose codes are too long for QuakeML.")


def _comment(parent: Element, text: str | None) -> None:
    if text:
        _add(SubElement(parent, "comment"), text="".join(filter(str.isprintable, text)))


def _add(parent: Element, **values: str | float) -> None:
    for tag, value in values.items():
        SubElement(parent, tag).text = str(value)
