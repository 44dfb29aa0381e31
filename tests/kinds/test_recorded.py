"""A recording of the noise as the model."""

import json

import mne
import numpy as np
import pytest
from helpers import SFREQ, assert_close, flat, gain, pink, signal_and_noise, wrap
from numpy.testing import assert_allclose

from mne_mgwd import MGWD, denoise, denoise_array, read_provenance

TRUTH = signal_and_noise(n_times=16384)[0]


def room(seed, n_channels=6, n_times=16384, exponent=1.0):
    """Return coloured noise whose spatial pattern differs between slow and fast."""
    slow, fast = np.random.default_rng(0).standard_normal((2, n_channels, n_channels))
    rng, shape = np.random.default_rng(seed), (n_channels, n_times)
    mixed = slow @ pink(shape, rng, exponent) + fast @ rng.standard_normal(shape) / 2
    return 1e-5 * mixed / np.sqrt(n_channels)


NOISY, ROOM = TRUTH + room(1), room(2)


@pytest.mark.parametrize("exponent", [1, 2])
@pytest.mark.parametrize(
    ("method", "n_channels", "pfa", "draws"),
    [("adaptive", 1, 0.005, 12), ("adaptive", 16, 0.005, 3), ("paper", 2, 0.05, 20)],
)
def test_pfa_of_pure_coloured_noise_is_kept(method, n_channels, pfa, draws, exponent):
    kept = []
    for seed in range(draws):
        data, noise = (wrap(room(2 * seed + i, n_channels, 2**16, exponent)) for i in (1, 2))
        log = denoise(data, noise=noise, method=method, pfa=pfa, level=5, return_log=True)[1]
        kept.append(1 - log.rejected_fraction["eeg"])
    ratio = np.mean(kept, axis=0) / pfa
    assert np.all((ratio > 0.4) & (ratio < 2.5)), ratio


def test_it_beats_the_white_model(method):
    white, recorded = (
        flat(denoise(wrap(NOISY), noise=n, method=method)) for n in ("white", wrap(ROOM))
    )
    assert gain(TRUTH, white, recorded).mean() > 1


def test_its_lines_go_and_the_signals_stay():
    times = np.arange(TRUTH.shape[1]) / SFREQ
    mains, flicker = (np.sin(2 * np.pi * f * times + 1) for f in (50, 40))
    pattern = np.linspace(2e-5, 1e-4, 6)[:, None]
    clean = denoise_array(
        NOISY + pattern * (mains + flicker / 5), noise=ROOM + pattern * np.sin(100 * np.pi * times)
    )
    assert_allclose(2 * np.mean(clean * mains, axis=1) / pattern[:, 0], 0, atol=0.01)
    assert_allclose(10 * np.mean(clean * flicker, axis=1) / pattern[:, 0], 1, atol=0.05)


def test_channels_are_matched_by_name_and_the_recording_is_not_changed():
    noise = wrap(np.vstack([ROOM, ROOM[:1] ** 2]))
    noise.reorder_channels(noise.ch_names[::-1])
    before = noise.get_data()
    assert_close(flat(denoise(wrap(NOISY), noise=noise)), denoise_array(NOISY, noise=ROOM))
    np.testing.assert_array_equal(noise.get_data(), before)


def test_epochs_of_noise_serve_too():
    assert gain(TRUTH, NOISY, flat(denoise(wrap(NOISY), noise=wrap(ROOM, "epochs")))).mean() > 4


def test_the_datas_projectors_are_applied():
    def projected(x):
        return wrap(x).set_eeg_reference(projection=True).apply_proj()

    # With picks, the channels that are denoised show no constraint of their own.
    given = denoise(projected(NOISY), [0, 1, 2], noise=wrap(ROOM))
    by_hand = denoise_array(flat(projected(NOISY))[:3], noise=(ROOM - ROOM.mean(axis=0))[:3])
    assert_close(flat(given)[:3], by_hand, 1e-6)


def test_evoked_divides_by_nave():
    evoked = wrap(TRUTH + room(1) / np.sqrt(7), "evoked")
    want = denoise_array(evoked.data, noise=ROOM / np.sqrt(7))
    assert_close(denoise(evoked, noise=wrap(ROOM)).data, want, 1e-6)


def test_doubtful_recordings_get_a_warning():
    for noise, words in ((wrap(5 * ROOM), "louder"), (wrap(ROOM).filter(1, 40), "filtered")):
        notes = denoise(wrap(NOISY), noise=noise, return_log=True)[1].notes
        assert any(note.startswith("warning") and words in note for note in notes)


def test_unfit_recordings_are_refused():
    marked = wrap(ROOM)
    marked.info["bads"] = ["ch4"]
    cases = {
        "sampling rate of 128 Hz": wrap(ROOM).resample(128),
        "lacks.*'ch5'": wrap(ROOM[:5]),
        "marks as bad.*'ch4'": marked,
        "too short": wrap(ROOM[:, :100]),
        "got ndarray": ROOM,
        "got EvokedArray": wrap(ROOM, "evoked"),
        "got NoneType": None,
        "read it with MNE": "room_raw.fif",
    }
    for message, noise in cases.items():
        with pytest.raises((ValueError, TypeError), match=message):
            denoise(wrap(NOISY), noise=noise)
    with pytest.raises(ValueError, match="5 channels, but 6"):
        denoise_array(NOISY, noise=ROOM[:5])
    with pytest.raises(TypeError, match="no names"):
        MGWD(noise=wrap(ROOM)).fit(NOISY[None])


def test_another_compensation_is_refused(read):
    raw = read("meg_ctf")
    with pytest.raises(ValueError, match="compensation grade 1"):
        denoise(raw, noise=raw.copy().apply_gradient_compensation(1))


def test_the_provenance_names_no_path(tmp_path):
    wrap(ROOM).save(tmp_path / "secret_raw.fif")
    (record,) = read_provenance(
        denoise(wrap(NOISY), noise=mne.io.read_raw(tmp_path / "secret_raw.fif"))
    )
    assert record["params"]["noise"] == "recording" and "secret" not in json.dumps(record)


def test_a_loud_room_does_not_leak_into_the_signal():
    rng = np.random.default_rng(0)
    fields = np.linalg.qr(rng.standard_normal((40, 5)))[0]

    def room():
        return 300 * fields[:, :3] @ pink((3, 16384), rng) + rng.standard_normal((40, 16384))

    truth = 5 * fields[:, 3:] @ pink((2, 16384), rng)
    truth, noisy, alone = (
        mne.filter.filter_data(x, SFREQ, 1, None) for x in (truth, truth + room(), room())
    )
    clean = denoise_array(noisy, noise=alone, sfreq=SFREQ)
    projected = noisy - fields[:, :3] @ fields[:, :3].T @ noisy
    # The mirrored ends leave slow waves, so they are left out.
    ours, exact = (np.var((x - truth)[:, 1024:-1024]) for x in (clean, projected))
    assert ours < 2 * exact
    assert np.sum(clean * truth) / np.sum(truth**2) > 0.9
