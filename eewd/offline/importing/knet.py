"""Japan's K-NET and KiK-net: one component a file, read by ObsPy, which knows their time zone and trigger delay."""

import io
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.listing import counted
from eewd.offline.importing.record import Position, Record
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ Scale Factor \d+\(gal\)"
_CHANNELS = {"EW": "HNE", "NS": "HNN", "UD": "HNZ"}
_BOREHOLE = "1"


def read(path: Path, text: str) -> Record:
    import obspy
    from obspy.io.nied.knet import KNETException

    lines = "\n".join(line.strip() for line in text.split("\n") if line.strip())
    try:
        (trace,) = obspy.read(io.BytesIO(lines.encode()), format="KNET")
        stats, header = trace.stats, trace.stats.knet
        channel = _CHANNELS[stats.channel[:2]]
    except (KNETException, ValueError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path} is a damaged K-NET file ({str(error)[:100]!r}). Download it again.") from None
    if stats.npts < (declared := round(header.duration * stats.sampling_rate)):
        held = counted(stats.npts, "sample")
        raise InputError(f"{path} holds {held}, and its header says {declared}. Download it again.")
    borehole = stats.channel[2:] == _BOREHOLE
    return Record(
        network=stats.network,
        station=stats.station,
        position=Position(header.stla, header.stlo, header.stel),
        start_ns=stats.starttime.ns,
        rate_hz=float(stats.sampling_rate),
        units=("acceleration", stats.calib),
        samples={} if borehole else {channel: trace.data},
        credit="National Research Institute for Earth Science and Disaster Resilience (NIED), Japan",
        event=CatalogueEntry(header.evot.ns, header.evla, header.evlo, header.evdp, header.mag, "Mj"),
        notes=(
            "K-NET and KiK-net headers give the origin time to the minute only.",
            *(["Borehole sensors are left out: the magnitude relations are for the surface."] if borehole else []),
        ),
    )
