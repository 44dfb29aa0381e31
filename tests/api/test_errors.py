import mne
import numpy as np
import pytest
from helpers import signal_and_noise, wrap

from mne_mgwd import denoise, denoise_array, read_provenance

NOISY = np.sum(signal_and_noise(n_times=1024), axis=0)
PARTIAL_COV = mne.Covariance(np.eye(2), ["ch0", "ch1"], [], [], 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": []}, "no channels"),
        ({"picks": "ecg"}, "does not match"),
        ({"picks": ["ch0", "Oz"]}, "Oz"),
        ({"picks": [17]}, "does not match"),
        ({"groups": {"a": ["ch0", "ch1"], "b": ["ch1"]}}, "overlap: 'ch1'"),
        ({"groups": {"a": ["ch0", "nope"]}}, "nope"),
        ({"groups": {"a": []}}, "'a' is empty"),
        ({"groups": "type"}, "groups must be"),
        ({"noise_cov": PARTIAL_COV}, "lacks.*'ch2'"),
        ({"noise_cov": np.eye(6)}, "mne.Covariance"),
        ({"method": "best"}, "method must be"),
        ({"wavelet": "bior2.2"}, "orthogonal"),
        ({"wavelet": "db99"}, "orthogonal"),
        ({"level": 0}, "level must be"),
        ({"level": 2.5}, "level must be"),
        ({"level": 15}, "from 1 to 14"),
        ({"window": 10**6}, "from 3 to 32769"),
        ({"pfa": 0.5}, "pfa"),
        ({"pfa": float("nan")}, "pfa"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"skip_by_annotation": 3}, "skip_by_annotation"),
    ],
)
def test_bad_options(kind, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        denoise(wrap(NOISY, kind), **options)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (NOISY.T, {}, "transpose"),
        (np.zeros((5000, 64)), {}, "transpose"),
        (NOISY + 0j, {}, "complex"),
        (NOISY[0, :9], {}, "at least 16"),
        (NOISY[None, None], {}, "shape"),
        (NOISY[:0], {}, "non-empty"),
        (np.zeros((1025, 1100)), {}, "limit is 1024"),
        ("raw.fif", {}, "real numbers"),
        (NOISY, {"noise_cov": np.eye(5)}, r"shape \(6, 6\)"),
        (NOISY, {"noise_cov": np.eye(6) * 2 - 1}, "positive semi-definite"),
    ],
)
def test_bad_arrays(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        denoise_array(data, **options)


def test_bad_objects():
    cases = {
        "denoise_array": NOISY,
        "complex": wrap(NOISY).apply_hilbert(),
        "skip_by_annotation": wrap(NOISY).set_annotations(mne.Annotations(0, 4, "edge")),
        "BAD_ annotations": wrap(NOISY).set_annotations(mne.Annotations(0, 4, "BAD_all")),
        "no epochs left": wrap(NOISY, "epochs").drop([0, 1]),
        "misc channels must be picked": wrap(NOISY, types="misc"),
    }
    for message, inst in cases.items():
        with pytest.raises((ValueError, TypeError), match=message):
            denoise(inst)
    with pytest.raises(TypeError, match="Info"):
        read_provenance("raw.fif")
