"""A channel's gain, kind of motion and band, from everything that its response and its code say of them."""

import math
from functools import lru_cache
from typing import NamedTuple

from eewd.ingest.metadata.codes import is_short_period
from eewd.ingest.metadata.entry import Gain, Remark, Response, ResponseStage, UnusableEntry
from eewd.ingest.metadata.response import LEVEL_TOLERANCE, ORDERS, FlatBand, Roots, amplitude, flat_band
from eewd.ingest.metadata.units import STANDARD_GRAVITY, Motion, is_voltage, parse_ground_units

_MOTION_OF_CODE: dict[str, Motion] = {"H": "velocity", "P": "velocity", "N": "acceleration"}  # L and G are either
_USUAL_COUNTS_PER_SI = {"velocity": (1e7, 2e11), "acceleration": (2e3, 1e8)}  # of a sensor with its digitiser
_MOST_VOLTS_PER_SI = {"velocity": 1e5, "acceleration": 20.0}
_AGREEING, _TOLERATED = 1.1, 2.5  # ratios of two gains; sites differ by more than the second
_GET_RESPONSE = "Get the metadata with level=response."


class Scale(NamedTuple):
    band: FlatBand
    counts_per_si: float  # negative where the polarity is reversed
    remarks: tuple[Remark, ...]


@lru_cache(maxsize=4096)
def read_scale(response: Response | None, code: str, own_word: bool) -> Scale:
    """`code` is the channel's, in three letters. Raises UnusableEntry."""
    if response is None:
        raise UnusableEntry("no response", _GET_RESPONSE)
    expected = _MOTION_OF_CODE.get(code[1])
    scale = _as_described(response, expected, own_word)
    if expected and scale.band.motion != expected:
        scale = _against_code(response, scale, expected, own_word)
    unknown_corner = is_short_period(code) and scale.band.motion == "velocity" and not scale.band.poles
    if unknown_corner and 0 < (response.overall.frequency_hz or 0) < 1 and not _is_credible(scale):
        raise UnusableEntry("a sensitivity quoted below a short-period sensor's band, and no poles", _GET_RESPONSE)
    return scale


def _as_described(response: Response, expected: Motion | None, own_word: bool) -> Scale:
    overall, stages = response
    names = [name for name in (*(stage.gain.input_units for stage in stages[:1]), overall.input_units) if name]
    units = next(filter(None, map(parse_ground_units, names)), None)
    if not overall.value and _product(stages) is None:
        raise UnusableEntry("no sensitivity", _GET_RESPONSE)
    if units is None:
        fault = f"input units of {''.join(names[-1:])!r}, which are not those of ground motion"
        raise UnusableEntry(fault, "If it is a seismic sensor, correct them.")
    zeros, poles = sum((stage.zeros for stage in stages), ()), sum((stage.poles for stage in stages), ())
    if not units[0] and not stages and expected and overall.frequency_hz:
        zeros = (0j,) * ORDERS[expected]  # a sensitivity alone, to displacement at its frequency
    band = flat_band(zeros, poles, units[0], expected)
    if band is None:
        raise UnusableEntry(
            "a response that is flat in neither velocity nor acceleration", "Check its units and zeros."
        )
    by_stages, readings = _by_stages(stages, band), _by_overall(overall, zeros, poles, units, band)
    scale = _agreed(band, readings, by_stages and by_stages / units[1], stages)
    volts = is_voltage(overall.output_units if overall.value else _last_units(stages))
    sensor_alone = abs(scale.counts_per_si) < _MOST_VOLTS_PER_SI[band.motion] and not _is_unit(scale) and not own_word
    if (volts and not _is_usual(band, scale.counts_per_si)) or (
        sensor_alone and (poles or is_voltage(_last_units(stages)))
    ):
        detail = f"{abs(scale.counts_per_si):.4g} per {_si(band)}"
        raise UnusableEntry("a response without its digitiser", "Add the digitiser's counts per volt.", detail)
    if sensor_alone and band.motion == "velocity" and abs(scale.counts_per_si) >= 20:
        cure = "Check that it includes the digitiser."
        return _with(scale, Remark("used", "a sensitivity as low as a sensor's in volts", cure))
    return scale


def _by_overall(
    overall: Gain, zeros: Roots, poles: Roots, units: tuple[int, float], band: FlatBand
) -> dict[float, bool]:
    """The flat gains that the overall sensitivity may mean, the literal one first, and whether each keeps its units.

    Many files give the flat band's gain at whatever frequency. The stages tell which is meant.
    """
    readings: dict[float, bool] = {}
    own_units = parse_ground_units(overall.input_units) or units
    for order, size in (own_units, units):
        shares = [1.0] if order == ORDERS[band.motion] else []
        if hz := overall.frequency_hz:
            share = amplitude(zeros, poles, hz) * (math.tau * hz) ** (units[0] - order) / band.level
            if 0 < share < math.inf and not (shares and _is_level(share)):
                shares.insert(0, share)
        for share in shares if overall.value else ():
            readings.setdefault((overall.value or 0.0) / size / share, (order, size) == own_units)
    return readings


def _by_stages(stages: tuple[ResponseStage, ...], band: FlatBand) -> float | None:
    """As evalresp has it: each stage's gain holds at its own frequency."""
    product = _product(stages)
    shapes = [amplitude(stage.zeros, stage.poles, stage.gain.frequency_hz or 0.0) for stage in stages]
    share = math.prod(shapes) / band.level
    as_quoted = _is_nominal(stages, band) or not 0 < share < math.inf or _is_level(share)
    return product and (product if as_quoted else product / share)


def _is_nominal(stages: tuple[ResponseStage, ...], band: FlatBand) -> bool:
    """Whether the factor A0 makes the flat band 1, so that a gain quoted at A0's frequency is that band's."""
    shaped = [stage for stage in stages if stage.zeros or stage.poles]
    if not shaped or any(not stage.a0 or stage.a0_hz != stage.gain.frequency_hz for stage in shaped):
        return False
    return _is_level(abs(math.prod(stage.a0 or 0.0 for stage in shaped)) * band.level) and band.as_described


def _agreed(
    band: FlatBand, readings: dict[float, bool], by_stages: float | None, stages: tuple[ResponseStage, ...]
) -> Scale:
    if not readings or not by_stages:
        if not (gain := next(iter(readings), by_stages)) or not math.isfinite(gain):
            raise UnusableEntry("a sensitivity without the frequency that it holds at", _GET_RESPONSE)
        return Scale(band, gain, ())
    overall = min(readings, key=lambda reading: _ratio(reading, by_stages))
    ratio, detail = _ratio(overall, by_stages), f"{abs(overall):.4g} against {abs(by_stages):.4g} per {_si(band)}"
    fault, cure = "an overall sensitivity that contradicts its stages", "Correct the one that is wrong."
    if ratio < _AGREEING and not readings[overall]:
        return Scale(band, overall, (Remark("repaired", f"{fault} in its units; theirs are used", cure),))
    if ratio < _AGREEING or (_is_usual(band, overall) and is_voltage(_last_units(stages))):
        return Scale(band, overall, ())
    if ratio < _TOLERATED:
        return Scale(band, overall, (Remark("used", fault, cure, detail),))
    if _is_usual(band, overall) == _is_usual(band, by_stages):
        raise UnusableEntry(fault, cure, detail)
    gain, whose = (overall, "it") if _is_usual(band, overall) else (by_stages, "theirs")
    return Scale(band, gain, (Remark("repaired", f"{fault}; only {whose} is possible, and is used", cure, detail),))


def _against_code(response: Response, scale: Scale, expected: Motion, own_word: bool) -> Scale:
    """A seismometer has two zeros at the origin, and an accelerometer fewer. With the code, that outvotes the unit."""
    band = scale.band
    sensor = "an accelerometer" if expected == "acceleration" else "a seismometer"
    fault, cure = f"the code of {sensor} and a response in {band.motion}", "Correct the units or the code."
    has_poles = any(stage.poles for stage in response.stages)
    shaped_so = has_poles and band.as_described and (len(band.zeros) >= 2) == (expected == "velocity")
    relabelled = band._replace(motion=expected)
    if shaped_so and _is_usual(relabelled, scale.counts_per_si):
        remark = Remark("repaired", f"{fault}; its poles and gain show {expected}", cure)
        return _with(scale._replace(band=relabelled), remark)
    # A sensor's firmware may give it any code, and some borehole seismometers are flat in acceleration.
    in_displacement = (parse_ground_units(response.overall.input_units) or (1,))[0] == 0
    if band.motion == "acceleration" and (own_word or in_displacement):
        return _with(scale, Remark("used", fault, "Check the units."))
    if band.motion == "acceleration":
        cure += " If both are right, give it a row in a station table."
    raise UnusableEntry(fault, cure)


def _with(scale: Scale, remark: Remark) -> Scale:
    return scale._replace(remarks=(*scale.remarks, remark))


def _product(stages: tuple[ResponseStage, ...]) -> float | None:
    product = math.prod(stage.gain.value or 0.0 for stage in stages)
    return product if stages and product and math.isfinite(product) else None


def _last_units(stages: tuple[ResponseStage, ...]) -> str:
    return next((stage.gain.output_units for stage in reversed(stages) if stage.gain.output_units), "")


def _ratio(one: float, other: float) -> float:
    return max(abs(one / other), abs(other / one))


def _is_level(share: float) -> bool:
    return abs(share - 1) <= LEVEL_TOLERANCE


def _is_usual(band: FlatBand, counts_per_si: float) -> bool:
    least, most = _USUAL_COUNTS_PER_SI[band.motion]
    return least <= abs(counts_per_si) <= most


def _is_unit(scale: Scale) -> bool:
    """Whether the counts are a unit themselves, such as gal, nm/s or g."""
    powers = (math.log10(abs(scale.counts_per_si) * unit) for unit in (1.0, STANDARD_GRAVITY))
    return any(abs(power - round(power)) < 0.005 for power in powers)


def _is_credible(scale: Scale) -> bool:
    return _is_unit(scale) or _is_usual(scale.band, scale.counts_per_si)


def _si(band: FlatBand) -> str:
    return "m/s" if band.motion == "velocity" else "m/s²"
