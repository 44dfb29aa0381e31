import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_mgwd.numerics.arrays import fits_single_precision, median, quantile_of_finite


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_median_and_quantile_are_numpys(axis):
    x = np.random.default_rng(0).standard_normal((7, 12, 31)).round(1)
    before = x.copy()
    assert_array_equal(median(x, axis), np.median(x, axis))
    assert_array_equal(x, before)
    x[2, 3, ::2] = np.nan
    assert_array_equal(
        quantile_of_finite(x, 0.68, axis), np.nanquantile(x, 0.68, axis, method="nearest")
    )


@pytest.mark.parametrize("peak, fits", [(1e3, True), (-1e5, False), (np.inf, False)])
def test_a_peak_far_above_the_quietest_channel_needs_double_precision(peak, fits):
    x = np.random.default_rng(0).standard_normal((4000, 1, 3)) * [1, 30, 30]
    x[1234, 0, 2] = peak
    assert fits_single_precision(x) == fits
