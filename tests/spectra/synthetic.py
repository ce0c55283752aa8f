"""Recordings of known sources, paths and sites. The physics is written out here, apart from the code under test."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from eewd.core.geo import unproject
from eewd.core.packet import Packet
from eewd.core.times import from_datetime
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.replay import open_recording
from eewd.spectra.gather import gather, origins

CENTRE, DEPTH_KM, RATE_HZ, GAIN = (31.0, 103.5), 10.0, 50.0, 1e6
FIRST_ORIGIN = datetime(2024, 1, 1, tzinfo=UTC)
LEAD_S = 30


def untracked(items, description):
    return items


@dataclass(frozen=True)
class Source:
    mw: float
    corner_hz: float
    east_km: float = 0.0
    north_km: float = 0.0
    falloff: float = 2.0

    def spectrum(self, hz):
        return 10 ** (1.5 * self.mw + 9.1) / (1 + (hz / self.corner_hz) ** self.falloff)


@dataclass(frozen=True)
class Site:
    east_km: float
    north_km: float
    level: float = 1.0
    peak: float = 1.0
    peak_hz: float = 3.0

    def response(self, hz):
        return self.level * self.peak ** np.exp(-(np.log(hz / self.peak_hz) ** 2) / 0.3)


def ring(distances_km, **site):
    return [Site(km * np.cos(2.4 * n), km * np.sin(2.4 * n), **site) for n, km in enumerate(distances_km)]


def s_wave(q0=200, eta=0.6, spreading=1.0, kappa_s=0.0):
    """Spreading is 1/R to 30 km, and has the given exponent beyond."""

    def wave(hz, epicentral_km):
        km = np.hypot(epicentral_km, DEPTH_KM)
        geometry = 1 / (1e3 * km) if km < 30 else (30 / km) ** spreading / 30e3
        loss = np.exp(-np.pi * hz * (km / (3.6 * q0 * hz**eta) + kappa_s))
        return 0.55 * 2 / np.sqrt(2) / (4 * np.pi * 2700 * 3600**3) * geometry * loss, km / 3.5, 2 + km / 30

    return wave


def lg_wave(q0, eta):
    def wave(hz, km):
        loss = np.exp(-np.pi * hz * km / (3.5 * q0 * hz**eta))
        return loss / (4 * np.pi * 2700 * 3500**3 * 1e3 * np.sqrt(100 * km)), km / 3.45, km / 3.1 - km / 3.45

    return wave


def write_recording(folder, source, sites, wave, seed, *, noise=1e-6, clip=np.inf, seconds=100, pulse=False):
    """The stochastic method: windowed noise shaped to the spectrum. `pulse` puts an impulse in the noise's place."""
    random, origin = np.random.default_rng(seed), FIRST_ORIGIN + timedelta(days=seed)
    times_s = np.arange(round((LEAD_S + seconds) * RATE_HZ)) / RATE_HZ - LEAD_S
    hz = np.maximum(np.fft.rfftfreq(len(times_s), 1 / RATE_HZ), 1e-6)
    rows, records = ["network,station,channel,latitude,longitude,sensitivity,units"], []
    for number, site in enumerate(sites):
        latitude, longitude = unproject(*CENTRE, site.east_km, site.north_km)
        rows.append(f"XX,S{number},HNZ HNN HNE,{latitude:.5f},{longitude:.5f},{GAIN:g},m/s2")
        path, arrival_s, duration_s = wave(hz, np.hypot(site.east_km - source.east_km, site.north_km - source.north_km))
        for component in "ZNE":
            during = (times_s >= arrival_s) & (times_s < arrival_s + (1 / RATE_HZ if pulse else duration_s))
            burst = np.where(during, random.normal(size=len(times_s)), 0)
            # Sites resonate in their horizontals only, as H/V assumes.
            response = site.level if component == "Z" else site.response(hz)
            shape = _causal(source.spectrum(hz) * path * response) * (2j * np.pi * hz) ** 2
            motion = np.fft.irfft(np.fft.rfft(burst / np.linalg.norm(burst)) * shape, len(times_s)) * RATE_HZ
            counts = np.clip(motion + random.normal(0, noise, len(motion)), -clip, clip) * GAIN + 500
            start_ns = from_datetime(origin - timedelta(seconds=LEAD_S))
            packet = Packet(f"XX.S{number}..HN{component}", start_ns, RATE_HZ, counts.astype(np.float32))
            records += encode_miniseed(packet, record_bytes=4096)
    (folder / "waveforms").mkdir(parents=True)
    (folder / "waveforms" / "all.mseed").write_bytes(b"".join(records))
    (folder / "stations.csv").write_text("\n".join(rows) + "\n")
    latitude, longitude = unproject(*CENTRE, source.east_km, source.north_km)
    event = {"time": origin.isoformat(), "latitude": latitude, "longitude": longitude, "depth_km": DEPTH_KM}
    (folder / "event.json").write_text(json.dumps(event))
    return folder


def _causal(amplitude):
    """The minimum-phase spectrum, so that nothing arrives before its time."""
    cepstrum = np.fft.irfft(np.log(amplitude))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(np.fft.rfft(cepstrum))


def events_in(folder, phase):
    recording = open_recording(folder)
    return gather(folder, recording, origins(folder, recording, None), phase, untracked)


def random_set(seed, events=8, stations=10):
    """Sources of Mw 3.8 to 5.6 and 1 to 10 MPa along a fault, and sites whose first is plain rock."""
    random = np.random.default_rng(seed)
    sources = []
    for number, mw in enumerate(np.linspace(5.6, 3.8, events)):
        corner_hz = 0.4906 * 3600 * (10 ** random.uniform(6, 7) / 10 ** (1.5 * mw + 9.1)) ** (1 / 3)
        sources.append(Source(mw, corner_hz, 30.0 * (number % 4) - 45, random.uniform(-3, 3)))
    sites = [
        Site(at.east_km, at.north_km, random.uniform(1, 2.5), random.uniform(1, 4), random.uniform(1, 8))
        for at in ring(np.linspace(40, 100, stations))
    ]
    return sources, [Site(sites[0].east_km, sites[0].north_km), *sites[1:]]
