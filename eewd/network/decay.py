"""Roughly how much peak acceleration falls with distance. It weighs evidence, and enters no magnitude."""

import math

import numpy as np

from eewd.core.arrays import Value
from eewd.core.compiled import compiled


def log_decay(hypocentral_km: Value) -> Value:
    # The natural logarithm is the quicker.
    return 1.3 / math.log(10) * np.log(hypocentral_km + 5) + 0.003 * hypocentral_km  # type: ignore[no-any-return]


compiled_log_decay = compiled(log_decay)
