"""The true sample rate of a sensor that does not keep the one it declares."""

MOST_RATE_ERROR = 0.08  # beyond this, the stamps show gaps and not a rate
_LEAST_RATE_CHANGE = 0.001


def believed_rate_hz(declared_hz: float, current_hz: float, measured_hz: float) -> float:
    """The rate that the time stamps imply, if it is plausible and differs from the one in use."""
    plausible = abs(measured_hz / declared_hz - 1) <= MOST_RATE_ERROR
    return measured_hz if plausible and abs(measured_hz / current_hz - 1) >= _LEAST_RATE_CHANGE else current_hz
