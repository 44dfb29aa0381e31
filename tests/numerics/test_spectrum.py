import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_mgwd.numerics.spectrum import median_spectrum


@pytest.mark.parametrize("size", [64, 75])
def test_the_median_spectrum_has_the_shape_of_scipys(size):
    frames = np.random.default_rng(0).standard_normal((10, 3, size))
    freqs, power = median_spectrum(frames, "hann", 250.0)
    want_freqs, want = signal.periodogram(frames, 250.0, "hann", detrend=False)
    want = np.median(want, axis=0)
    assert_allclose(freqs, want_freqs)
    assert_allclose(power / power.sum(), want / want.sum())
