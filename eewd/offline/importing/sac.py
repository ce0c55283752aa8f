"""Binary SAC, with what its header says of the station and the earthquake."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from eewd.core.errors import InputError
from eewd.core.times import to_ns
from eewd.offline.importing.record import NO_NETWORK, Position, Record, Units
from eewd.recording.event_file import CatalogueEntry

Header = Any

_UNITS: dict[str, Units] = {"ivel": ("velocity", 1e-9), "iacc": ("acceleration", 1e-9)}
_AXES = {"EW": "E", "NS": "N", "UD": "Z", "U": "Z", "UP": "Z", "V": "Z", "E": "E", "N": "N", "Z": "Z"}
_SCALES = {"imb": "mb", "ims": "Ms", "iml": "ML", "imw": "Mw", "imd": "Md"}
_DEEPEST_KM = 800  # older files give evdp in metres


def read(path: Path) -> Record:
    from obspy.io.sac import SACTrace
    from obspy.io.sac.util import SacError

    try:
        sac = SACTrace.read(str(path), checksize=True)
    except (SacError, ValueError):
        raise InputError(f"{path} is a SAC file that is cut short or damaged. Replace it.") from None
    if sac.iftype != "itime" or not sac.leven or not 0 < (sac.delta or 0) < math.inf:
        raise InputError(f"{path} is not an evenly sampled time series. Leave it out.")
    if sac.idep == "idisp":
        raise InputError(f"{path} holds displacement, and eewd needs velocity or acceleration. Leave it out.")
    if not sac.kstnm:
        raise InputError(f"{path} names no station. Set kstnm in its header.")
    reference_ns, units = _reference_ns(sac), _UNITS.get(sac.idep)
    return Record(
        network=sac.knetwk or NO_NETWORK,
        station=sac.kstnm,
        location=sac.khole or "",
        position=None if None in (sac.stla, sac.stlo) else Position(*map(_meant, (sac.stla, sac.stlo, sac.stel or 0))),
        start_ns=_after_ns(reference_ns, sac.b or 0),
        rate_hz=1 / _meant(sac.delta),
        units=units,
        units_are_nominal=True,
        samples={_channel(path, sac): sac.data},
        azimuth_and_dip=None if sac.cmpinc is None else (sac.cmpaz and _meant(sac.cmpaz), _meant(sac.cmpinc) - 90),
        credit="",
        event=_event(sac, _after_ns(reference_ns, sac.o)),
    )


def _meant(value: float) -> float:
    """The decimal that was written, not float32's neighbour of it."""
    return float(str(np.float32(value)))


def _reference_ns(sac: Header) -> int | None:
    from obspy.io.sac.util import SacError

    try:
        return None if sac.nzyear == 1970 else int(sac.reftime.ns)  # programs write 1970 where they have no date
    except (SacError, ValueError):
        return None


def _after_ns(reference_ns: int | None, seconds: float | None) -> int | None:
    if reference_ns is None or seconds is None or not math.isfinite(seconds):
        return None
    return reference_ns + to_ns(_meant(seconds))


def _channel(path: Path, sac: Header) -> str:
    name: str = (sac.kcmpnm or "").upper()
    if len(name) == 3 and name[1] in "HLNPG":
        return name
    if sac.cmpinc in (0, 180):
        axis = "Z"
    elif sac.cmpinc == 90 and sac.cmpaz is not None:
        axis = {0: "N", 90: "E"}.get(sac.cmpaz) or ("1" if sac.cmpaz % 180 < 90 else "2")
    elif name in _AXES:
        axis = _AXES[name]
    else:
        raise InputError(f"{path} does not say which component it is. Set kcmpnm (like HNZ), or cmpinc and cmpaz.")
    return ("HH" if sac.idep == "ivel" else "HN") + axis


def _event(sac: Header, time_ns: int | None) -> CatalogueEntry | None:
    if time_ns is None or None in (sac.evla, sac.evlo):
        return None
    depth_km = sac.evdp and _meant(sac.evdp) / (1000 if sac.evdp > _DEEPEST_KM else 1)
    magnitude = sac.mag and _meant(sac.mag)
    return CatalogueEntry(time_ns, _meant(sac.evla), _meant(sac.evlo), depth_km, magnitude, _SCALES.get(sac.imagtyp))
