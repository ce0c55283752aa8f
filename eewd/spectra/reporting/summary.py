"""The results as text for the terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from eewd.core.listing import counted
from eewd.spectra.reporting.results import Result
from eewd.spectra.study import SetTerms

_ROW = "{:<19} {:>4} {:>9} {:>6} {:>6} {:>6} {:>4}  {:<17} {:>4} {:>6} {:>6}"


def summary(results: Sequence[Result], sets: Sequence[SetTerms]) -> Iterator[str]:
    if not results:
        yield "No earthquakes."
        return
    yield f"{'':25}{' from the spectra ':-^54} {' in real time ':-^18}"
    yield _ROW.format("", "cat.", "", "corner", "radius", "stress", "", "", "", "length", "stress")
    yield _ROW.format("origin (UTC)", "M", "Mw", "Hz", "km", "MPa", "sta.", "path/sites", "M", "km", "MPa")
    for result in results:
        yield _ROW.format(
            result.time[:19],
            _figure(result.catalogue_magnitude, ".1f"),
            "-" if result.mw is None else f"{result.mw:.2f}±{result.mw_sigma:.2f}",
            *(_figure(value, "g") for value in (result.corner_hz, result.radius_km, result.stress_drop_mpa)),
            result.station_count,
            f"{result.path}/{result.site}",
            _figure(result.realtime_magnitude, ".1f"),
            *(_figure(value, ".3g") for value in (result.realtime_length_km, result.realtime_stress_drop_mpa)),
        )
        yield from textwrap.wrap(result.note, 100, initial_indent="    ", subsequent_indent="    ")
    for number, terms in enumerate(sets, 1):
        count = sum(result.set == number for result in results)
        reference = terms.reference or "their mean"
        sites = counted(len(terms.ln_sites), "site")
        yield f"\nSet {number}: {counted(count, 'earthquake')}, and {sites} relative to {reference}."
        if terms.attenuation and (decay := terms.attenuation.decay):
            yield f"    Spreading R^-{decay.spreading:.2f}, Q = {decay.quality.q0:.0f} f^{decay.quality.eta:.2f}."
        if terms.model:
            corrected = terms.ln_ratio_correction is not None
            yield f"    {'A' if corrected else 'No'} pair of nearby earthquakes gives the spectral-ratio correction."


def _figure(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)
