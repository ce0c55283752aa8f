import pytest


def fails(*values, reason, raises=AssertionError):
    """A case that eewd gets wrong today. Once it passes, the test fails until the mark is taken away."""
    return pytest.param(*values, marks=pytest.mark.xfail(strict=True, raises=raises, reason=reason))
