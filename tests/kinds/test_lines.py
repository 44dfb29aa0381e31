"""Strong mains is kept, without the noise of its octave, and misleads no estimate."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, assert_close, band_limited, flat, gain, signal_and_noise, wrap

from mne_mgwd import MGWD, denoise, denoise_array


def mains(n_channels, n_times, frequency=50.03):
    """Return a line of 30 to 60 µV whose phase differs between channels."""
    phase = 2 * np.pi * frequency * np.arange(n_times) / SFREQ + np.arange(n_channels)[:, None]
    return np.linspace(3e-5, 6e-5, n_channels)[:, None] * np.sin(phase)


@pytest.mark.parametrize("n_channels", [1, 2, 6])
def test_mains_is_kept_and_costs_little(n_channels):
    truth, noise = signal_and_noise(n_channels, 16384)
    line = mains(*truth.shape)
    clean, log = denoise(wrap(truth + line + noise), return_log=True)
    kept = np.sum(flat(clean) * line, axis=1) / np.sum(line**2, axis=1)
    np.testing.assert_allclose(kept, 1, atol=0.01)
    without = gain(truth, truth + noise, denoise_array(truth + noise))
    assert np.all(gain(truth + line, truth + line + noise, flat(clean)) > without - 1)
    assert any(note.endswith("figures: 50 Hz") for note in log.notes)


@pytest.mark.parametrize(("on", "off"), [(100, 100), (200, 200), (500, 500), (3000, 1000)])
@pytest.mark.parametrize("size", [0.5, 2])
def test_a_rhythm_that_pauses_is_not_spread_into_its_pauses(on, off, size):
    times = np.arange(60000) % (on + off)
    rhythm = size * np.sin(2 * np.pi * 0.04 * times)
    noise = np.random.default_rng(0).standard_normal((4, len(times)))
    added = (denoise_array(noise + rhythm * (times < on)) - denoise_array(noise)).mean(axis=0)
    before = (times >= max(on + 25, on + off - 125)) & (times < on + off - 25)
    assert abs(added[before] @ rhythm[before]) < 0.05 * rhythm[before] @ rhythm[before]


def test_a_large_slow_wave_does_not_ring_at_the_ends():
    _, noise = signal_and_noise(2, 16384)
    truth = mains(*noise.shape) + 3e-3 * np.cos(np.linspace(0, 2 * np.pi, noise.shape[1]))
    error = denoise_array(truth + noise) - truth
    assert error[:, np.r_[:200, -200:0]].std() < 0.3 * noise.std()


def test_reference_order_and_units_hold_with_lines():
    truth, noise = signal_and_noise(6, 16384)
    data = truth + noise + mains(*truth.shape) + mains(*truth.shape, 100.06)[::-1]
    data -= data.mean(axis=0)
    clean, units = denoise_array(data), np.geomspace(1, 1e6, 6)[:, None]
    assert np.abs(clean.sum(axis=0)).max() < 1e-10 * clean.std()
    assert_close(denoise_array(units * data[::-1]), units * clean[::-1], 1e-5)


def test_blocks_join_without_a_seam_and_lazy_equals_loaded():
    _, noise = signal_and_noise(32, 100_000)
    line = mains(*noise.shape)
    raw = wrap(line + noise)
    clean = flat(denoise(raw))
    assert_close(flat(denoise(raw, preload=False)), clean)
    error = (clean - line).reshape(32, -1, 200).std(axis=(0, 2))[1:-1]
    assert error.max() < 0.25 * noise.std()


@pytest.mark.parametrize("duration", [0.25, 2, 8])
def test_a_model_with_lines_serves_epochs_of_any_length(duration):
    truth, noise = signal_and_noise(6, 16384)
    truth = truth + mains(*truth.shape)
    model = MGWD().fit(wrap(truth + noise))
    epochs = mne.make_fixed_length_epochs(wrap(truth + noise), duration, preload=True)
    assert gain(truth, truth + noise, flat(model.transform(epochs))).min() > 3


@pytest.mark.parametrize("length", [64, 96, 120])
def test_huge_mains_in_short_epochs_is_not_taken_for_a_low_pass(length):
    truth, noise = band_limited()
    truth = truth + 70 * mains(*truth.shape, 25.6)
    epochs = (truth + noise).reshape(len(truth), -1, length).swapaxes(0, 1)
    assert gain(truth, truth + noise, np.hstack(denoise_array(epochs))).mean() > 4


@pytest.mark.parametrize("cutoff", [30, 75])
def test_strong_mains_does_not_hide_the_noise_behind_a_low_pass(cutoff):
    truth, noise = band_limited(32)
    truth = truth + 7 * mains(*truth.shape, 25.6)
    want, given = (wrap(x).filter(None, cutoff) for x in (truth, truth + noise))
    assert gain(flat(want), flat(given), flat(denoise(given))).mean() > 1


def test_a_part_without_huge_mains_is_not_taken_for_flat():
    truth, noise = band_limited()
    truth[:, 4000:] += 70 * mains(*truth.shape)[:, 4000:]
    clean = denoise_array(truth + noise)
    assert gain(*(x[:, :4000] for x in (truth, truth + noise, clean))).mean() > 6
