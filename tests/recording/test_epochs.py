import mne
import numpy as np
import pandas as pd
import pytest
from helpers import SFREQ, assert_close, flat, gain, signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, denoise, read_provenance

TRUTH, NOISE = signal_and_noise(n_times=16384)
NOISY = TRUTH + NOISE
EVENTS = np.array([[200 + 400 * i, 0, 1 + i % 2] for i in range(38)])


def epoch(data, **options):
    return mne.Epochs(wrap(data), EVENTS, {"a": 1, "b": 2}, **{"tmin": -0.25, "tmax": 1} | options)


def test_lazy_epochs_with_rejection(method):
    data = NOISY.copy()
    data[0, EVENTS[3, 0]] = 1
    epochs = epoch(data, reject={"eeg": 1e-3}, metadata=pd.DataFrame({"rt": np.arange(38)}))
    out = denoise(epochs, method=method)
    assert not epochs.preload and len(epochs.events) == 38 and not any(epochs.drop_log)
    epochs.drop_bad()
    assert out.drop_log == epochs.drop_log and out.drop_log[3] == ("ch0",)
    assert_array_equal(out.events, epochs.events)
    assert out.metadata.equals(epochs.metadata) and out.event_id == epochs.event_id


@pytest.mark.parametrize("decim", [1, 3])
@pytest.mark.filterwarnings("ignore:The measurement information indicates a low-pass")
def test_the_baseline_holds(method, decim):
    epochs = epoch(NOISY, decim=decim)
    for out in (denoise(epochs, method=method), denoise(epochs.average(), method=method)):
        assert out.baseline == epochs.baseline
        assert_allclose(out.get_data()[..., out.times <= 0].mean(axis=-1), 0, atol=1e-18)


def test_an_offset_added_after_the_baseline_stays(method):
    epochs = epoch(NOISY, preload=True)
    shifted = epochs.copy().apply_function(lambda x: x + 1e-3)
    assert_close(flat(denoise(shifted, method=method)) - 1e-3, flat(denoise(epochs, method=method)))


def test_delayed_projectors_stay_delayed(method):
    raw = wrap(NOISY).set_eeg_reference(projection=True)
    epochs = mne.Epochs(raw, EVENTS, tmin=-0.25, tmax=1, proj="delayed")
    out = denoise(epochs, method=method)
    assert not out.proj
    assert_close(flat(out), flat(denoise(epoch(NOISY), method=method)))
    assert_allclose(out.apply_proj().get_data().sum(axis=1), 0, atol=1e-17)


@pytest.mark.parametrize(("n_epochs", "n_times"), [(1, 321), (38, 33), (38, 151), (1, 33), (5, 16)])
def test_the_level_shrinks_to_fit(method, n_epochs, n_times):
    noisy, truth = (
        epoch(x, tmin=0, tmax=(n_times - 1) / SFREQ, baseline=None, preload=True)[:n_epochs]
        for x in (NOISY, TRUTH)
    )
    out, log = denoise(noisy, method=method, level=8, return_log=True)
    assert 2 ** read_provenance(out)[0]["groups"]["eeg"]["level"] <= n_times / 4
    assert any("level was lowered" in note for note in log.notes)
    assert gain(flat(truth), flat(noisy), flat(out)).mean() > (3 if n_epochs * n_times > 300 else 0)


def test_no_filter_runs_from_one_epoch_into_the_next(method):
    data = epoch(NOISY).get_data()
    fitted = MGWD(method=method).fit(data)
    spoilt = data.copy()
    spoilt[::2] *= 50
    assert_close(fitted.transform(spoilt)[1::2], fitted.transform(data)[1::2], 1e-9)
    assert_close(fitted.transform(data[7:8])[0], fitted.transform(data)[7], 1e-9)


def test_annotations_within_epochs(method):
    raw = wrap(NOISY)
    raw.annotations.append((EVENTS[2, 0] + 64) / SFREQ, 32 / SFREQ, "bad_acq_skip")
    epochs = mne.Epochs(raw, EVENTS, tmin=-0.25, tmax=1, reject_by_annotation=False, preload=True)
    same = np.all(denoise(epochs, method=method).get_data() == epochs.get_data(), axis=1)
    assert np.argwhere(same).tolist() == [[2, i] for i in range(128, 160)]


def test_evoked_keeps_nave_and_comment():
    evoked = epoch(NOISY)["a"].average()
    out = denoise(evoked)
    assert (out.nave, out.comment, out.tmin) == (19, "a", evoked.tmin)
