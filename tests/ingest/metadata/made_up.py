"""Small StationXML files with full responses."""

import math

import numpy as np

BROADBAND = [-0.037 + 0.037j, -0.037 - 0.037j]
LOW_PASS = [-707 + 707j, -707 - 707j]


def pendulum(corner_hz):
    return [math.tau * corner_hz * complex(-0.707, side * 0.707) for side in (1, -1)]


def shape(zeros, poles, hz):
    s = 1j * math.tau * hz
    return abs(np.prod([s - zero for zero in zeros]) / np.prod([s - pole for pole in poles]))


def units(taken, given):
    return f"<InputUnits><Name>{taken}</Name></InputUnits><OutputUnits><Name>{given}</Name></OutputUnits>"


def quoted(value, hz):
    return f"<Value>{value}</Value><Frequency>{hz}</Frequency>"


def sensitivity(value, unit="M/S", hz=1, output="COUNTS"):
    return f"<InstrumentSensitivity>{quoted(value, hz)}{units(unit, output)}</InstrumentSensitivity>"


def stages(volts, unit="M/S", zeros=(0, 0), poles=BROADBAND, hz=1, digitiser=4e5, a0=None):
    """`volts` is the sensor's gain at `hz`."""
    roots = "".join(
        f'<{tag} number="{number}"><Real>{complex(root).real}</Real><Imaginary>{complex(root).imag}</Imaginary></{tag}>'
        for tag, each in (("Zero", zeros), ("Pole", poles))
        for number, root in enumerate(each)
    )
    sensor = (
        f'<Stage number="1"><PolesZeros>{units(unit, "V")}'
        "<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>"
        f"<NormalizationFactor>{a0 or 1 / shape(zeros, poles, hz)}</NormalizationFactor>"
        f"<NormalizationFrequency>{hz}</NormalizationFrequency>{roots}</PolesZeros>"
        f"<StageGain>{quoted(volts, hz)}</StageGain></Stage>"
    )
    counts = (
        f'<Stage number="2"><Coefficients>{units("V", "COUNTS")}'
        "<CfTransferFunctionType>DIGITAL</CfTransferFunctionType></Coefficients><Decimation>"
        "<InputSampleRate>100</InputSampleRate><Factor>1</Factor><Offset>0</Offset><Delay>0</Delay>"
        f"<Correction>0</Correction></Decimation><StageGain>{quoted(digitiser, 0)}</StageGain></Stage>"
    )
    return sensor + (counts if digitiser else "")


def response(factor=1500.0, unit="M/S", zeros=(0, 0), poles=BROADBAND, hz=1):
    """A consistent one, of 4e5 × factor × Π(s − zero) / Π(s − pole)."""
    volts = factor * shape(zeros, poles, hz)
    return sensitivity(4e5 * volts, unit, hz) + stages(volts, unit, zeros, poles, hz)


def position(latitude, longitude, elevation_m):
    return f"<Latitude>{latitude}</Latitude><Longitude>{longitude}</Longitude><Elevation>{elevation_m}</Elevation>"


def channel(code="HHZ", gain=None, place=(46, 8, 700), dip=None, azimuth=0, rate_hz=100, dates=""):
    dip = (-90 if code.endswith("Z") else 0) if dip is None else dip
    return (
        f'\n<Channel code="{code}" locationCode="" {dates}>{position(*place)}<Depth>0</Depth>'
        f"<Azimuth>{azimuth}</Azimuth><Dip>{dip}</Dip><SampleRate>{rate_hz}</SampleRate>"
        f"<Response>{gain or response()}</Response></Channel>"
    )


def station(code, *channels, place=(46, 8, 700), dates=""):
    return (
        f'<Station code="{code}" {dates}>{position(*place)}<Site><Name>{code}</Name></Site>'
        f"{''.join(channels or [channel(place=place)])}</Station>"
    )


def stationxml(*stations):
    return (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1"><Source>test</Source>'
        f'<Created>2026-01-01T00:00:00</Created><Network code="XX">{"".join(stations)}</Network></FDSNStationXML>'
    )
