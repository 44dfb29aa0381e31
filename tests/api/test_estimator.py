import pickle

import mne
import numpy as np
import pytest
from helpers import assert_close, flat, gain, signal_and_noise, wrap
from mne.decoding import Vectorizer
from numpy.testing import assert_array_equal
from sklearn import utils
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score, train_test_split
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


def projected(seed, name="EOG"):
    raw, vector = wrap(NOISY), np.random.default_rng(seed).standard_normal((1, 6))
    data = {"col_names": raw.ch_names, "row_names": None, "nrow": 1, "ncol": 6}
    data["data"] = vector / np.linalg.norm(vector)
    return raw.add_proj(mne.Projection(data=data, desc=name)).apply_proj()


@pytest.mark.parametrize("picks", [None, [0, 1, 2]])
def test_projectors_are_compared_by_what_they_do(picks):
    fitted = MGWD(picks).fit(projected(1))
    assert_array_equal(
        flat(fitted.transform(projected(1, "x"))), flat(denoise(projected(1), picks))
    )
    with pytest.raises(ValueError, match="projectors"):
        fitted.transform(projected(2))


REFERENCES = ["average", ["ch0"], ["ch1"], ["ch4", "ch5"]]


@pytest.mark.parametrize("first", REFERENCES)
def test_another_reference_is_refused(first):
    fitted = MGWD().fit(wrap(NOISY).set_eeg_reference(first))
    for second in REFERENCES:
        other = wrap(TRUTH - NOISE).set_eeg_reference(second)
        if second == first:
            assert flat(fitted.transform(other)).std() < flat(other).std()
        else:
            with pytest.raises(ValueError, match="reference differ"):
                fitted.transform(other)


def test_arrays_show_their_reference_too():
    plain, centred = NOISY[None], (NOISY - NOISY.mean(axis=0))[None]
    for train, test in ((plain, centred), (centred, plain)):
        with pytest.raises(ValueError, match="reference differ"):
            MGWD().fit(train).transform(test)


def test_marks_survive_a_split_by_scikit_learn():
    raw = wrap(NOISY).set_annotations(mne.Annotations(np.arange(32) + 0.25, 0.25, "edge"))
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    part = train_test_split(epochs, shuffle=False, train_size=20)[0]
    assert_array_equal(MGWD().fit_transform(part).get_data(), denoise(epochs[:20]).get_data())


def test_a_fit_keeps_nothing_of_the_subject():
    raw = wrap(NOISY).set_meas_date(1.5e9)
    raw.info["subject_info"], raw.info["experimenter"] = {"his_id": "Secret"}, "Secret"
    fitted = MGWD().fit(raw)
    assert b"Secret" not in pickle.dumps(fitted) and b"datetime" not in pickle.dumps(fitted)
    assert fitted.n_features_in_ == 6


def test_the_tags_are_true():
    if not hasattr(utils, "get_tags"):
        pytest.skip("needs scikit-learn 1.6")
    tags = utils.get_tags(MGWD()).input_tags
    assert (tags.two_d_array, tags.three_d_array, tags.allow_nan) == (False, True, True)
