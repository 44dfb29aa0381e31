"""noise="mains"."""

import mne
import numpy as np
import pytest
from helpers import CAP, SFREQ, flat, gain, scalp_eeg, wrap
from scipy import signal

from mne_mgwd import denoise, read_provenance

BRAIN = flat(scalp_eeg(CAP[:8]))
TIMES = np.arange(BRAIN.shape[1]) / SFREQ


def mains(base, orders, size=1e-4):
    """Return lines that glide by a tenth of a Hz."""
    phase = 2 * np.pi * (base * TIMES + np.sin(TIMES / 10))
    sizes = np.random.default_rng(0).uniform(0.3, 1, (len(orders), len(BRAIN), 1)) * size
    return sum(each / k * np.sin(k * phase) for each, k in zip(sizes, orders, strict=True))


def power(x, low, high):
    freqs, found = signal.welch(x, SFREQ, nperseg=1024)
    return found[:, (freqs >= low) & (freqs <= high)].mean()


@pytest.mark.parametrize(
    ("base", "orders", "lines"),
    [(50, (1, 2, 3), [50, 100, 106]), (60, (1, 3), [60, 76]), (50, (2,), [100])],
)
def test_harmonics_and_aliases_go_and_leave_no_hole(base, orders, lines):
    out = denoise(wrap(BRAIN + mains(base, orders)), noise="mains")
    assert np.round(read_provenance(out)[0]["groups"]["eeg"]["lines"]).tolist() == lines
    for line in lines:
        assert (
            0.5
            < power(flat(out), line - 0.5, line + 0.5) / power(BRAIN, line - 0.5, line + 0.5)
            < 3
        )


@pytest.mark.parametrize("kind", ["raw", "joined", "epochs"])
def test_it_does_not_ring_at_ends_and_joins(kind):
    inst = wrap(BRAIN + mains(50, (1,), 1e-3), "epochs" if kind == "epochs" else "raw")
    if kind == "joined":
        inst.set_annotations(mne.Annotations([20.3, 41], 0, "EDGE boundary"))
    assert np.abs(flat(denoise(inst, noise="mains")) - BRAIN).max() < 5e-5


def test_a_response_at_an_alias_stays_unless_it_keeps_step():
    response = 2e-6 * np.sin(2 * np.pi * 44 * TIMES)
    out = flat(denoise(wrap(BRAIN + response + mains(60, (1, 3))), noise="mains"))
    assert power(out, 43.5, 44.5) > 0.95 * power(BRAIN + response, 43.5, 44.5)
    out = flat(denoise(wrap(BRAIN + mains(60, (1, 3, 5))), noise="mains"))
    assert power(out, 43.8, 44.2) < 0.1 * power(mains(60, (1, 3, 5)), 43.8, 44.2)


def test_auto_takes_it_first_and_only_where_it_is():
    assert "mains" in read_provenance(denoise(wrap(BRAIN), noise="auto"))[0]["auto"]["skipped"]
    given = wrap(BRAIN + mains(50, (1,))).set_eeg_reference()
    out = denoise(given, noise="auto")
    assert read_provenance(out)[0]["auto"]["chosen"][0] == "mains"
    assert np.abs(flat(out).sum(axis=0)).max() < 1e-15
    assert gain(BRAIN - BRAIN.mean(axis=0), flat(given), flat(out)).mean() > 15
