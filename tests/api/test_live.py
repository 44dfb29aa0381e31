"""A fit on a stream."""

import gc
import tracemalloc

import mne
import numpy as np
import pytest
from helpers import (
    SFREQ,
    brain_and_artifacts,
    eye_activity,
    flat,
    gain,
    scalp_eeg,
    sources_and_own_noise,
    wrap,
)
from numba.core.dispatcher import Dispatcher
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD
from mne_mgwd.numerics.causal import equivalent_filters, soonest, split_rows

BRAIN = scalp_eeg(seconds=80).set_channel_types({"Oz": "misc"}, verbose="error")
TRUTH, CUT = flat(BRAIN), 60 * int(SFREQ)
NOISY = TRUTH + eye_activity(scalp_eeg(seconds=1).info, BRAIN.n_times)[0]
NOISY[10, CUT + 2000 : CUT + 2128] += 3e-4 * np.random.default_rng(0).standard_normal(128)
NOISY[14] = 0
STREAM, EEG = NOISY[:, CUT:], mne.pick_types(BRAIN.info, eeg=True)


@pytest.fixture(scope="module")
def model():
    return MGWD(noise="auto", verbose="error").fit(mne.io.RawArray(NOISY[:, :CUT], BRAIN.info))


def streamed(live, x, size=50):
    x = np.pad(x, ((0, 0), (0, live.n_delay)), "edge")
    chunks = [live.push(x[:, i : i + size]) for i in range(0, x.shape[1], size)]
    return np.hstack(chunks)[:, live.n_delay :]


def test_the_soonest_filters_have_the_wavelets_gains_and_the_bands_add_up():
    for taps in equivalent_filters("sym4", 4):
        assert_allclose(*(np.abs(np.fft.rfft(x, 512)) for x in (soonest(taps), taps)), atol=0.01)
    bands, slope = split_rows(range(1, 5), np.array([50, 99]), 100), np.arange(100.0)
    assert_allclose(bands.sum(axis=0), np.eye(100)[[50, 99]], atol=1e-12)
    assert_allclose(bands[-1] @ slope, [50, 99])


@pytest.mark.parametrize("delay", [0.1, 0.25, 1])
def test_a_stream_comes_near_the_offline_result(model, delay):
    live = model.live(delay=delay)
    got, want = streamed(live, STREAM), flat(model.transform(mne.io.RawArray(STREAM, BRAIN.info)))
    errors = [np.sum((x - TRUTH[:, CUT:])[EEG] ** 2) for x in (got, want, STREAM)]
    assert errors[0] < 3 * errors[1] and errors[0] < errors[2] / 5
    assert_array_equal(got[30], STREAM[30])
    assert live.n_delay == int(delay * SFREQ)


def test_the_last_step_of_a_stream_removes_sensor_noise():
    truth, noise = sources_and_own_noise()
    raw = wrap(truth + noise)
    model = MGWD(noise=["artifacts", "sensor"]).fit(raw)
    got, want = streamed(model.live(), flat(raw)), flat(model.transform(raw))
    assert gain(truth, flat(raw), got).mean() > gain(truth, flat(raw), want).mean() - 3 > 3


@pytest.mark.parametrize("noise", ["artifacts", ["artifacts", "artifacts"]])
def test_artifacts_go_and_calm_samples_stay(noise):
    truth, artifacts = brain_and_artifacts()
    x = truth + artifacts + np.linspace(-0.01, 0.01, 6)[:, None]
    got = streamed(MGWD(noise=noise).fit(wrap(x)).live(delay=0.5), x) - (x - truth - artifacts)
    assert gain(truth, truth + artifacts, got).mean() > 8
    assert np.mean(np.isclose(got, truth, rtol=0, atol=1e-9)) > 0.5


def test_a_louder_stream_is_followed():
    truth, artifacts = brain_and_artifacts()
    got = streamed(MGWD(noise="artifacts").fit(wrap(truth + artifacts)).live(), 5 * truth)[:, 6000:]
    assert np.sum(got * truth[:, 6000:]) > 0.95 * 5 * np.sum(truth[:, 6000:] ** 2)


def test_chunk_sizes_and_lost_samples_do_not_matter(model):
    x, live = STREAM[:, :1200].copy(), model.live()
    x[:, 300:310], x[5, 600:] = np.nan, np.nan
    results = [(live.reset(), streamed(live, x, size))[1] for size in (1, 7, 5000)]
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])
    assert_array_equal(np.isnan(results[0])[EEG[EEG != 14]], np.isnan(x)[EEG[EEG != 14]])
    assert (
        np.nanmax(np.abs(results[0] - streamed(model.live(), STREAM[:, :1200]))[EEG[EEG != 14]])
        < 8e-5
    )


def test_nothing_compiles_and_nothing_grows(model):
    live, sizes = model.live(), []
    kernels = [k for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher"]
    compiled = [len(k.signatures) for k in kernels]
    tracemalloc.start()
    for _ in range(4):
        assert live.push(STREAM.astype("f4")).dtype == "f4"
        gc.collect()  # garbage and free lists are not growth, and vary with the tests before
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert all(isinstance(k, Dispatcher) for k in kernels) and sum(compiled)
    assert [len(k.signatures) for k in kernels] == compiled
    assert sizes[3] - sizes[1] < STREAM.nbytes / 20


def test_a_callback_matches_names_and_keeps_true_times_across_a_gap(model):
    order = np.r_[np.arange(32)[::-1]]
    info = mne.create_info(["counter", *np.array(BRAIN.ch_names)[order]], SFREQ)
    times = 1000 + np.arange(2000) / SFREQ + 7.0 * (np.arange(2000) >= 1010)
    data, live = np.vstack([times, STREAM[order, :2000]]).T, model.live()
    parts = [live(data[i : i + 20], times[i : i + 20], info) for i in range(0, 2000, 20)]
    out, stamps = (np.concatenate(x) for x in zip(*parts, strict=True))
    assert np.all(np.diff(stamps) > 0)
    out, stamps = out[live.n_delay :], stamps[live.n_delay :]
    assert_array_equal(out[:, 0], stamps)
    want = np.hstack(
        [streamed(model.live(), x) for x in np.split(STREAM[:, :2000], [1010], axis=1)]
    )
    assert_allclose(out[:, :0:-1].T, want[:, : len(out)], rtol=0, atol=1e-15)


@pytest.mark.parametrize("size", [1, 20])
@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_other_units_fail_at_the_first_chunk(model, size, factor):
    with pytest.raises(ValueError, match="units differ"):
        model.live().push(STREAM[:, :size] * factor)


def test_what_cannot_work_says_why(model):
    data, times = STREAM[:, :8].T, np.arange(8) / SFREQ
    with pytest.raises(ValueError, match=r"shape \(32, n_times\)"):
        model.live().push(data)
    with pytest.raises(ValueError, match="lacks the fitted channels"):
        model.live()(data, times, mne.create_info(32, SFREQ))
    with pytest.raises(ValueError, match="rate is 500"):
        model.live()(data, times, mne.create_info(BRAIN.ch_names, 500))
    with pytest.raises(ValueError, match="from 0.059 s"):
        model.live(delay=0.02)
    assert model.live(delay=0.059).n_delay == 15
    with pytest.raises(ValueError, match="cannot run live"):
        MGWD().fit(BRAIN.copy().crop(0, 9)).live()


def test_later_trouble_passes_the_data_through_with_one_warning(model, monkeypatch):
    live = model.live()
    live.push(STREAM[:, :500])
    monkeypatch.delattr("mne_mgwd.kinds.artifacts.live.pursue")
    with (
        mne.use_log_level("warning"),
        pytest.warns(RuntimeWarning, match="pass unchanged") as caught,
    ):
        got = np.hstack([live.push(STREAM[:, i : i + 100]) for i in (500, 600)])
    assert_array_equal(got, STREAM[:, 500 - live.n_delay : 700 - live.n_delay])
    assert len(caught) == 1
