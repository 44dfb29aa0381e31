import numpy as np
from helpers import assert_close, signal_and_noise
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

from mne_mgwd import denoise_array

methods = st.sampled_from(["adaptive", "paper"])
shapes = st.tuples(st.integers(1, 3), st.integers(1, 12), st.integers(16, 600))


@st.composite
def recordings(draw):
    n_epochs, n_channels, n_times = draw(shapes)
    data = np.sum(signal_and_noise(n_channels, n_epochs * n_times, draw(st.integers(0, 999))), 0)
    return data.reshape(n_channels, n_epochs, n_times).swapaxes(0, 1)


@example(np.pad([[0.0] * 11 + [-4.6e51, 0, 0, 0, 4.9e37]], ((0, 1), (0, 184)))[:, None], "adaptive")
@given(arrays.arrays(float, shapes, elements=st.floats(-1e100, 1e100)), methods)
def test_finite_in_gives_finite_out_of_the_same_shape(data, method):
    clean = denoise_array(data, method=method)
    assert clean.shape == data.shape and np.isfinite(clean).all()


@given(recordings(), methods)
def test_input_is_unchanged_and_the_output_repeats(data, method):
    original = data.copy()
    data.flags.writeable = False
    assert_array_equal(denoise_array(data, method=method), denoise_array(original, method=method))
    assert_array_equal(data, original)


@given(recordings(), methods, st.integers(0, 999), st.booleans())
def test_channel_order_and_scale_do_not_matter(data, method, seed, average_reference):
    if average_reference and data.shape[1] > 1:
        data = data - data.mean(axis=1, keepdims=True)
    rng = np.random.default_rng(seed)
    order = rng.permutation(data.shape[1])
    scale = 10 ** rng.uniform(-9, 9, (data.shape[1], 1))
    moved = denoise_array(data[:, order] * scale, method=method) / scale
    assert_close(moved, denoise_array(data, method=method)[:, order], 1e-6)


@given(recordings(), methods)
def test_integers_and_fewer_dimensions_give_the_same(data, method):
    counts = (data[0, 0] * 1e8).astype(np.int16)
    expected = denoise_array(counts[None, None].astype(float), method=method)[0, 0]
    assert_array_equal(denoise_array(counts, method=method), expected)
