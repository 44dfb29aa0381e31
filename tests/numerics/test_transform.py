import gc
import weakref

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from scipy import signal

from mne_mgwd.numerics.layout import detrended
from mne_mgwd.numerics.lowpass import low_passed
from mne_mgwd.numerics.wavelets import THREE_SHIFTS, Transform


@pytest.mark.parametrize("wavelet", ["haar", "db3", "db8", "sym5", "coif4", "db20"])
@pytest.mark.parametrize("n", [33, 151, 1000])
@pytest.mark.filterwarnings("ignore:Level value")
def test_agrees_with_pywavelets(wavelet, n):
    x = np.random.default_rng(0).standard_normal((n, 2, 3))
    expected = pywt.wavedec(x, wavelet, "symmetric", level=3, axis=0)
    for band, details in Transform(wavelet, 3).analyse(x):
        assert_allclose(details, expected[-1 - band.scale], atol=1e-12)

    changed = [0 * expected[0]] + [np.tanh(details) for details in expected[1:]]
    result = Transform(wavelet, 3).resynthesise(x.copy(), lambda band, details: np.tanh(details))
    assert_allclose(result, pywt.waverec(changed, wavelet, "symmetric", axis=0)[:n], atol=1e-12)


def test_shifts_average_shifted_transforms():
    x = np.random.default_rng(0).standard_normal(2048)
    expected = 0
    for shift in np.array(THREE_SHIFTS) % 16:
        approximation, *details = pywt.wavedec(np.roll(x, shift), "db4", level=4)
        changed = pywt.waverec([0 * approximation, *map(np.tanh, details)], "db4")
        expected += np.roll(changed, -shift) / len(THREE_SHIFTS)
    result = Transform("db4", 4, THREE_SHIFTS).resynthesise(
        x[:, None, None], lambda _, d: np.tanh(d)
    )
    assert_allclose(result[200:-200, 0, 0], expected[200:-200], atol=1e-12)


@pytest.mark.parametrize("n", [40, 129, 700])
def test_equalised_coefficients_have_unit_noise_gain(n):
    for band, rows in Transform("db8", 5, THREE_SHIFTS).analyse(np.eye(n)[:, None]):
        assert_allclose(np.sum(band.equalise(rows)[band.inner] ** 2, axis=-1), 1, atol=1e-9)


def test_positions_are_where_the_coefficients_look():
    n = 1024
    for band, rows in Transform("db8", 4, THREE_SHIFTS).analyse(np.eye(n)[:, None]):
        middle = len(rows) // 2
        centre = rows[middle, 0] ** 2 @ np.arange(n)
        assert abs(band.positions(len(rows))[middle] - centre) < 2**band.scale


def test_frequency_weights_match_the_spectrum_of_a_wavelet():
    weights = Transform("db8", 3).frequency_weights(257)
    wavelet = pywt.upcoef("d", [1.0], "db8", level=3)
    power = np.abs(np.fft.rfft(wavelet, 512)) ** 2
    assert_allclose(weights[2].cumsum(), power.cumsum() / power.sum(), atol=0.03)


def test_layout_round_trip_removes_only_a_line():
    x = np.random.default_rng(0).standard_normal((3, 5, 77)) + np.arange(77)
    scale = np.arange(1.0, 6)
    lines = np.polynomial.polynomial.polyfit(np.arange(77), x.reshape(-1, 77).T, 1)
    expected = x - np.polynomial.polynomial.polyval(np.arange(77), lines).reshape(x.shape)
    assert_allclose((detrended(x, scale) * scale).transpose(1, 2, 0), expected, atol=1e-10)


def test_no_block_waits_for_the_garbage_collector():
    class Block:
        def __call__(self, band, details=None):
            return np.zeros_like(found[band.scale]) if details is None else details

    transform, x, block = Transform("sym4", 2, approximation=True), np.ones((64, 1, 1)), Block()
    found, alive = {band.scale: c for band, c in transform.analyse(x)}, weakref.ref(block)
    gc.disable()
    try:
        transform.synthesise(block, x)
        transform.resynthesise(x, block)
        del block
        assert alive() is None
    finally:
        gc.enable()


def test_the_low_pass_is_scipys():
    x = np.random.default_rng(0).standard_normal((300, 2, 3))
    want = signal.sosfiltfilt(signal.butter(2, 0.1, output="sos"), x, axis=0, padlen=0)
    np.testing.assert_allclose(low_passed(x, 0.1), want, atol=1e-12)
