"""What holds for both methods on Raw, Epochs and Evoked alike."""

import mne
import numpy as np
import pytest
from helpers import EPOCH, assert_close, flat, gain, signal_and_noise, wrap
from numpy.testing import assert_array_equal

from mne_mgwd import denoise, read_provenance

TRUTH, NOISE = signal_and_noise()
NOISY = TRUTH + NOISE


@pytest.fixture
def run(kind, method):
    def run(data, types="eeg", names=None, **options):
        inst = wrap(data, kind, types, names)
        out, log = denoise(inst, method=method, return_log=True, **options)
        assert type(out) is type(inst)
        assert_array_equal(flat(inst), data)
        assert read_provenance(inst) == []
        return flat(out), "\n".join(log.notes)

    return run


def test_removes_noise(run):
    assert gain(TRUTH, NOISY, run(NOISY)[0]).min() > 7


@pytest.mark.parametrize("scale", [1e-9, 1e6, [1, 1, 1e6, 1, -1e-6, 1], 1e-140, 1e140])
def test_units_do_not_matter(run, scale):
    scale = np.reshape(scale, (-1, 1))
    assert_close(run(NOISY * scale)[0] / scale, run(NOISY)[0])


def test_offset_and_drift_pass_through(run):
    drift = np.linspace(-0.05, 0.05, 6)[:, None] + np.linspace(0, 0.003, NOISY.shape[1])
    assert_close(run(NOISY + drift)[0] - drift, run(NOISY)[0], 1e-6)


def test_a_curved_drift_does_not_ring_at_the_ends(run):
    drift = 0.01 * np.exp(-np.arange(NOISY.shape[1]) / 2000)
    error = run(NOISY + drift)[0] - drift - TRUTH
    assert error[:, :32].std() < NOISE.std() and error[:, -32:].std() < NOISE.std()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("weights", [[1, 1, 1, 1, 1, 1], [1, -1, 0, 0, 0, 0], [1, -1, 1, 0, 0, 0]])
def test_a_linear_constraint_is_kept(run, weights, dtype):
    weights = np.array(weights) / np.linalg.norm(weights)
    truth, noisy = (x - np.outer(weights, weights @ x) for x in (TRUTH, NOISY))
    clean, notes = run(noisy.astype(dtype).astype(float))
    assert np.abs(weights @ clean).max() < 100 * np.finfo(dtype).eps * 1e-5
    assert gain(truth, noisy, clean).mean() > 7
    assert "rank 5" in notes


@pytest.mark.parametrize("value", [0, 0.05, np.nan])
def test_a_dead_channel_is_left_out(run, value):
    clean, notes = run(np.vstack([NOISY, np.full(NOISY.shape[1], value)]))
    assert_array_equal(clean[6], value)
    assert_close(clean[:6], run(NOISY)[0])
    assert "ch6" in notes


def test_all_channels_dead(run):
    clean, notes = run(np.zeros_like(NOISY))
    assert_array_equal(clean, 0)
    assert "flat" in notes


GAPS = {
    "one sample": np.s_[2, 1000],
    "a span of one channel": np.s_[2, 1000:2500],
    "most of one channel": np.s_[2, :6000],
    "a span of all channels": np.s_[:, 1000:2500],
    "the start": np.s_[:3, :100],
    "scattered": np.random.default_rng(0).random(NOISY.shape) < 0.005,
}


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("gap", GAPS)
def test_missing_values_stay_where_they_were(run, gap, value):
    data = NOISY.copy()
    data[GAPS[gap]] = value
    clean, notes = run(data)
    missing = ~np.isfinite(data)
    assert_array_equal(clean[missing], value)
    assert np.isfinite(clean[~missing]).all()
    assert gain(*(np.where(missing, 0, x) for x in (TRUTH, NOISY, clean))).min() > 5
    assert "non-finite" in notes and "ch2" in notes


def test_other_channels_are_denoised_during_a_gap(run):
    data = NOISY.copy()
    data[2, 1100:1400] = np.nan
    during = np.s_[[0, 1, 3, 4, 5], 1100:1400]
    assert gain(TRUTH[during], NOISY[during], run(data)[0][during]).mean() > 6


def test_flat_and_clipped_stretches_are_unchanged(run):
    data = NOISY.copy()
    data[1, 3000:3700] = 2e-6
    data[4] = np.clip(data[4], -2.2e-5, 2.2e-5)
    clean, notes = run(data)
    assert_array_equal(clean[1, 3000:3700], 2e-6)
    railed = np.abs(data[4]) == 2.2e-5
    assert_array_equal(clean[4, railed], data[4, railed])
    assert gain(TRUTH, NOISY, clean)[[0, 2, 3, 5]].min() > 6
    assert "flat samples left unchanged in ch1" in notes
    assert "clipped samples left unchanged in ch4" in notes


def test_a_few_clipped_samples_in_each_epoch_are_unchanged(run):
    data = np.clip(NOISY, -3.6e-5, 3.6e-5)
    railed = np.abs(data) == 3.6e-5
    assert_array_equal(run(data)[0][railed], data[railed])


def test_a_disconnected_stretch_is_unchanged_and_left_out(run):
    data = NOISY.copy()
    data[:, 1024:3584] = NOISE[:, 1024:3584] / 500
    clean, notes = run(data)
    assert_array_equal(clean[:, 1024:3584], data[:, 1024:3584])
    assert gain(TRUTH[:, 4000:], NOISY[:, 4000:], clean[:, 4000:]).min() > 7
    assert "flat samples" in notes


def test_a_huge_glitch_stays_local(run):
    data = NOISY.copy()
    data[0, 8000] += 1
    clean = run(data)[0]
    assert gain(TRUTH[:, :4000], NOISY[:, :4000], clean[:, :4000]).min() > 7


def test_fewer_samples_than_channels_need(run):
    truth, noise = signal_and_noise(300, EPOCH)
    clean, notes = run(truth + noise)
    assert gain(truth, truth + noise, clean).min() >= 0
    assert "regularised" in notes


def test_few_samples_and_an_average_reference(method):
    truth, noise = (x - x.mean(axis=0) for x in signal_and_noise(64, 100))
    clean, mirrored = (
        flat(denoise(wrap(x, "evoked"), method=method))
        for x in (truth + noise, (truth + noise)[::-1])
    )
    assert_close(mirrored[::-1], clean, 1e-6)
    assert gain(truth, truth + noise, clean).mean() > (4 if method == "adaptive" else -0.1)


def test_types_are_groups_and_the_rest_is_untouched(kind, method):
    types = ["eeg", "eeg", "eeg", "eog", "misc", "stim"]
    inst = wrap(NOISY, kind, types, ["Fz", "Çz", "脑电", "EOG", "aux", "STI"])
    inst.info["bads"] = ["Çz"]
    out = denoise(inst, method=method)
    assert_array_equal(flat(out)[[1, 4, 5]], NOISY[[1, 4, 5]])
    assert_close(flat(out)[[0, 2]], flat(denoise(wrap(NOISY[[0, 2]], kind), method=method)))
    groups = read_provenance(out)[0]["groups"]
    assert {name: g["channels"] for name, g in groups.items()} == {
        "eeg": ["Fz", "脑电"],
        "eog": ["EOG"],
    }


@pytest.mark.parametrize(
    ("options", "changed"),
    [
        ({"picks": "eog"}, [3]),
        ({"picks": "all"}, [0, 2, 3, 4]),
        ({"picks": ["ch4", "ch1"]}, [1, 4]),
        ({"picks": [0, -3]}, [0, 3]),
        ({"picks": slice(2, 4)}, [2, 3]),
        ({"groups": "channel"}, [0, 2, 3]),
        ({"groups": {"front": ["ch0", "ch1", "ch3"], "other": "misc"}}, [0, 3, 4]),
    ],
)
def test_picks_and_groups(kind, options, changed):
    inst = wrap(NOISY, kind, ["eeg", "eeg", "eeg", "eog", "misc", "stim"])
    inst.info["bads"] = ["ch1"]
    differs = np.any(flat(denoise(inst, **options)) != NOISY, axis=1)
    assert np.flatnonzero(differs).tolist() == changed


def test_fnirs(run):
    clean, _ = run(NOISY, ["hbo", "hbr"] * 3)
    assert gain(TRUTH, NOISY, clean).min() > 6


def test_raw_light_is_left_alone_unless_picked_and_stays_positive(run):
    light = np.exp(1e5 * TRUTH) * np.abs(1 + 1e5 * NOISE)
    clean, notes = run(light, "fnirs_cw_amplitude")
    assert_array_equal(clean, light)
    assert "optical density" in notes
    clean, notes = run(light, "fnirs_cw_amplitude", picks="fnirs_cw_amplitude")
    assert clean.min() > 0
    assert "optical density" not in notes


def test_an_active_projector_stays_applied(kind, method):
    inst = wrap(NOISY * 1e-8, kind, ["mag", "grad"] * 3)
    vector = np.arange(1.0, 7)[None] / np.linalg.norm(np.arange(1.0, 7))
    data = {"col_names": inst.ch_names, "row_names": None, "data": vector, "ncol": 6, "nrow": 1}
    inst.add_proj(mne.Projection(data=data, desc="joint")).apply_proj()
    out = denoise(inst, method=method)
    assert np.abs(vector @ flat(out)).max() < 1e-10 * flat(out).std()
    assert out.info["projs"][0]["active"]
    notes = denoise(inst, method=method, groups="channel", return_log=True)[1].notes
    assert any("projector 'joint'" in note for note in notes)
