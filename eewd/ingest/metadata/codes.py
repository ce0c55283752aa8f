"""What FDSN codes say of a channel."""

import re

_CODE = "[A-Z0-9_-]"
_CHANNEL_ID = re.compile(rf"{_CODE}{{0,8}}\.{_CODE}{{1,16}}\.{_CODE}{{0,8}}\.[A-Z0-9]{{1,8}}")
_LEAST_VERTICAL_DIP_DEGREES = 70


def join_codes(network: str, station: str, location: str, channel: str) -> str | None:
    """NET.STA.LOC.CHA, spelt the same from every source, or None if these are no codes."""
    location = location.strip()
    channel_id = f"{network.strip()}.{station.strip()}.{'' if location == '--' else location}.{channel.strip()}".upper()
    return channel_id if _CHANNEL_ID.fullmatch(channel_id) else None


def is_seismic(channel_id: str) -> bool:
    """Whether the instrument code is that of a seismometer, a geophone or an accelerometer."""
    return channel_id[-2] in "HLNPG"


def is_short_period(channel_id: str) -> bool:
    """Whether the band code or the instrument code is that of a sensor that loses periods of some seconds."""
    return channel_id[-3] in "GDES" or channel_id[-2] == "P"


def is_slow(channel_id: str) -> bool:
    """Whether the band code stands for under 10 samples a second."""
    return channel_id[-3] in "MLVUWRPTQ"


def is_vertical(channel_id: str, dip_degrees: float | None) -> bool:
    return channel_id.endswith("Z") if dip_degrees is None else abs(dip_degrees) >= _LEAST_VERTICAL_DIP_DEGREES
