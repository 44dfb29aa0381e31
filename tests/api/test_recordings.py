"""Real files, as labs have them."""

import mne
import numpy as np
import pytest
from helpers import assert_close, gain
from numpy.testing import assert_array_equal

from mne_mgwd import denoise, denoise_array, read_provenance
from mne_mgwd.simulation import add_noise, simulate_raw


def test_every_file(recordings, method):
    files = [*recordings.glob("*_raw.fif"), *recordings.glob("*.edf")]
    assert files
    for file in files:
        raw = mne.io.read_raw(file, preload=True)
        out = denoise(raw, method=method)
        before, after = raw.get_data(), out.get_data()
        groups = read_provenance(out)[0]["groups"].values()
        picked = np.isin(raw.ch_names, [name for group in groups for name in group["channels"]])
        assert_array_equal(after[~picked], before[~picked], err_msg=file.name)
        assert np.all(after.std(axis=1) <= 1.01 * before.std(axis=1)), file.name


def test_an_edf_with_mixed_rates_is_not_read_in_pieces(recordings):
    raw = mne.io.read_raw(recordings / "psg.edf")
    lazy = denoise(raw, preload=False)
    assert_array_equal(
        lazy.get_data(start=300, stop=900), denoise(raw).get_data(start=300, stop=900)
    )


def test_mag_and_grad_stay_in_the_sss_subspace(read, method):
    raw = read("meg_sss").pick("meg")
    out = denoise(raw, method=method)
    scale = raw.get_data().std(axis=1, keepdims=True)
    before, after = raw.get_data() / scale, out.get_data() / scale
    axes, values, _ = np.linalg.svd(before, full_matrices=False)
    inside = axes[:, values > 1e-6 * values[0]]
    assert inside.shape[1] < 81
    assert np.abs(after - inside @ (inside.T @ after)).max() < 1e-4
    assert list(read_provenance(out)[0]["groups"]) == ["meg"]


def test_ctf_keeps_its_compensation_and_references(read, method):
    raw = read("meg_ctf")
    out = denoise(raw, method=method)
    assert out.compensation_grade == raw.compensation_grade
    assert_array_equal(out.get_data("ref_meg"), raw.get_data("ref_meg"))


def test_einthovens_law_holds_as_well_as_it_did(read, method):
    raw = read("ecg12")
    before, after = (
        np.array([1, -1, 1]) @ x.get_data()[:3] for x in (raw, denoise(raw, method=method))
    )
    assert after.std() <= 1.05 * before.std()


def test_no_unlike_channel_comes_out_worse(recordings, method):
    data = mne.io.read_raw(recordings / "psg.edf", preload=True).get_data()
    truth = (data - data.mean(axis=1, keepdims=True))[np.ptp(data, axis=1) > 0]
    noisy = add_noise(truth, 0, rng=0)
    # Three channels are white noise themselves, and can at best break even.
    assert gain(truth, noisy, denoise_array(noisy, method=method)).min() > -0.1


@pytest.mark.parametrize("repair", ["ica", "interpolation"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_repaired_data_keep_their_rank(repair, method):
    raw = simulate_raw(duration=20)[0].pick("eeg").filter(1, None)
    if repair == "ica":
        raw = mne.preprocessing.ICA(8, random_state=0).fit(raw).apply(raw, exclude=[0, 1])
    else:
        raw.info["bads"] = ["Cz", "P3"]
        raw.interpolate_bads()
    after = denoise(raw, method=method).get_data()
    values = np.linalg.svd(after - after.mean(axis=1, keepdims=True), compute_uv=False)
    assert np.sum(values > 1e-9 * values[0]) == 30


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set"])
def test_exported_files(suffix, method, tmp_path):
    noisy, truth = (raw.pick("eeg") for raw in simulate_raw(duration=20))
    noisy.export(tmp_path / f"x{suffix}")
    raw = mne.io.read_raw(tmp_path / f"x{suffix}")
    clean = denoise(raw, method=method).get_data()
    assert gain(truth.get_data(), noisy.get_data(), clean).min() > 2
    assert_close(denoise(raw, method=method, preload=False).get_data(), clean)
