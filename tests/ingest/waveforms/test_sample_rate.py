import numpy as np
import pytest

from eewd.core.times import to_ns
from eewd.ingest.waveforms.sample_rate import RateEstimator


def rates_hz(stamps_s):
    """After each step of 100 samples, declared at 100 Hz."""
    estimator, rates = RateEstimator(100.0), []
    estimator.restart(to_ns(stamps_s[0]))
    for stamp_s in stamps_s[1:]:
        estimator.advance(to_ns(stamp_s), 100)
        rates.append(estimator.rate_hz)
    return rates


def test_exact_stamps_are_believed_from_the_second_step():
    assert rates_hz([0, 1.04, 2.08]) == pytest.approx([100, 100 / 1.04])


@pytest.mark.parametrize("stamps_s", [[0, 1, 2.05], [*range(10), 10.07, 11.07], [0, 1.2, 2.4, 3.6]])
def test_one_gap_or_steady_loss_is_no_rate(stamps_s):
    assert set(rates_hz(stamps_s)) == {100}


def test_jitter_alone_leaves_the_rate_and_does_not_hide_a_wrong_one():
    jitter_s = np.random.default_rng(0).uniform(-0.2, 0.2, 300)
    assert set(rates_hz(np.arange(300) + jitter_s)) == {100}
    assert rates_hz(np.arange(300) * 1.04 + jitter_s)[40:] == pytest.approx([100 / 1.04] * 259, rel=0.01)
