"""noise="heart"."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, dipole_patterns, flat, gain, heartbeats, scalp_eeg
from numpy.testing import assert_array_equal
from scipy import ndimage

from mne_mgwd import MGWD, denoise

BRAIN = scalp_eeg()
ECG, FIELD = heartbeats(BRAIN.info, BRAIN.n_times)


def recording(added, ecg=None, kind="ecg"):
    raw = mne.io.RawArray(flat(BRAIN) + added, BRAIN.info)
    if ecg is not None:
        ecg = ecg + np.random.default_rng(1).normal(0, 1e-5, len(ecg))
        extra = mne.io.RawArray(ecg[None], mne.create_info(["EKG"], SFREQ, kind))
        raw.add_channels([extra], force_update_info=True)
    return raw


@pytest.mark.parametrize(
    ("ecg", "kind", "by"),
    [
        (-1e-3 * ECG, "ecg", "EKG"),
        (1e-3 * ECG, "eeg", "EKG"),
        (np.random.default_rng(0).normal(0, 1e-3, len(ECG)), "ecg", "their field"),
        (None, None, "their field"),
    ],
    ids=["inverted", "typed as EEG", "unusable", "none"],
)
def test_the_field_goes_and_the_log_gives_the_rate(ecg, kind, by):
    raw = recording(6e-5 * FIELD, ecg, kind)
    out, log = denoise(raw, noise="heart", return_log=True)
    assert gain(*(flat(x)[:32].ravel() for x in (BRAIN, raw, out))) > 8
    assert_array_equal(flat(out)[32:], flat(raw)[32:])
    (note,) = [note for note in log.notes if f"a minute, going by {by}" in note]
    assert abs(int(note.split()[1]) - 60 / 0.85) < 3


@pytest.mark.parametrize("what", ["nothing", "a stimulus", "focal discharges", "broad discharges"])
def test_what_is_no_heartbeat_stays(what):
    place = np.array([[0.05, 0, 0.03]])
    added = {
        "nothing": 0,
        "a stimulus": heartbeats(BRAIN.info, BRAIN.n_times, varies=0)[1],
        "focal discharges": dipole_patterns(BRAIN.info, place, place)
        * (ECG + 0.5 * ndimage.gaussian_filter1d(np.roll(ECG, 40), 15) * 4),
        "broad discharges": 3 * heartbeats(BRAIN.info, BRAIN.n_times, width=0.05)[1],
    }
    raw = recording(1e-4 * added[what])
    assert_array_equal(flat(denoise(raw, noise="heart")), flat(raw))


def test_a_fit_works_without_its_ecg_and_a_stream_goes_on_without_the_step():
    model = MGWD(noise=["heart", "artifacts"]).fit(recording(6e-5 * FIELD, 1e-3 * ECG))
    later = recording(6e-5 * np.roll(FIELD, 77, axis=1))
    assert gain(*(flat(x).ravel() for x in (BRAIN, later, model.transform(later)))) > 8
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="heartbeat.*left out"):
        assert "heart" not in repr(model.live())
