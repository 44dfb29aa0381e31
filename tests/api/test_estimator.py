import pickle

import numpy as np
import pytest
from helpers import assert_close, flat, gain, signal_and_noise, wrap
from mne.decoding import Vectorizer
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_mgwd import MGWD, denoise, denoise_array

TRUTH, NOISE = signal_and_noise()
NOISY = TRUTH + NOISE


def test_denoise_is_fit_then_transform(kind, method):
    inst = wrap(NOISY, kind)
    fitted = pickle.loads(pickle.dumps(clone(MGWD(method=method)).fit(inst)))
    assert_array_equal(flat(fitted.transform(inst)), flat(denoise(inst, method=method)))
    assert_close(denoise_array(inst.get_data(), method=method), fitted.transform(inst).get_data())


def test_transform_learns_nothing(method):
    fitted = MGWD(method=method).fit(wrap(NOISY))
    state = pickle.dumps(fitted)
    truth, noise = signal_and_noise()
    fresh, louder = truth + noise[::-1], truth + 10 * noise[::-1]
    assert gain(truth, fresh, flat(fitted.transform(wrap(fresh)))).min() > 7
    assert gain(truth, louder, flat(fitted.transform(wrap(louder)))).max() < 1
    assert pickle.dumps(fitted) == state


def test_reordered_channels_are_matched_by_name(method):
    raw = wrap(NOISY * np.arange(1, 7)[:, None])
    fitted = MGWD(method=method).fit(raw)
    reordered = fitted.transform(raw.copy().reorder_channels(raw.ch_names[::-1]))
    assert_array_equal(reordered.get_data()[::-1], fitted.transform(raw).get_data())


def test_info_groups_an_array_by_type():
    epochs = wrap(NOISY, "epochs", ["eeg"] * 4 + ["eog", "misc"])
    estimator = MGWD(info=epochs.info)
    assert_array_equal(estimator.fit_transform(epochs.get_data()), denoise(epochs).get_data())
    assert list(estimator.groups_) == ["eeg", "eog"]


def test_decodes_in_a_pipeline():
    rng = np.random.default_rng(0)
    labels = np.arange(60) % 2
    data = rng.standard_normal((60, 4, 128)) + 0.6 * labels[:, None, None] * np.hanning(128)
    pipeline = make_pipeline(MGWD(), Vectorizer(), RidgeClassifier())
    assert cross_val_score(pipeline, data, labels, cv=3).mean() > 0.9


def test_transform_refuses_other_data():
    raw = wrap(NOISY)
    with pytest.raises(NotFittedError):
        MGWD().transform(raw)
    fitted, marked = MGWD().fit(raw), raw.copy()
    marked.info["bads"] = ["ch2"]
    cases = {
        "'ch0' are missing": raw.copy().drop_channels("ch0"),
        "'ch6' were not there": wrap(np.vstack([NOISY, NOISE[:1]])),
        "'ch2' are now bad": marked,
        "sampling rate is 128 Hz": raw.copy().resample(128),
        "reference differ": raw.copy().set_eeg_reference(),
        "nave": wrap(NOISY, "evoked"),
        "has 5 channels": NOISY[None, :5],
    }
    for message, other in cases.items():
        with pytest.raises(ValueError, match=message):
            fitted.transform(other)
