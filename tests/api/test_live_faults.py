"""Whatever happens to one channel or one stretch of a stream, the rest does not get worse."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, dipole_patterns, eye_activity, flat, scalp_eeg

from mne_mgwd import MGWD

BRAIN, SECOND = scalp_eeg(seconds=84), int(SFREQ)
WHOLE = flat(BRAIN) + eye_activity(BRAIN.info, BRAIN.n_times)[0]
CALIBRATION = mne.io.RawArray(WHOLE[:, : 60 * SECOND], BRAIN.info)
STREAM = WHOLE[:, 60 * SECOND :]
FAULTS = {
    "noise": lambda x, size, rng: x + size * rng.standard_normal(x.shape),
    "mains": lambda x, size, rng: x + size * np.sin(2 * np.pi * 50 / SFREQ * np.arange(x.shape[1])),
    "offset": lambda x, size, rng: x + size,
    "rail": lambda x, size, rng: 0 * x + size,
    "dead": lambda x, size, rng: 0 * x,
    "lost": lambda x, size, rng: np.nan * x,
}


@pytest.fixture(scope="module")
def model():
    return MGWD(noise="auto").fit(CALIBRATION)


def cleaned(model, x):
    live = model.live()
    return live.push(x)[:, live.n_delay :]


def rms(x):
    return np.sqrt(np.mean(x**2))


@pytest.fixture(scope="module")
def sound(model):
    return cleaned(model, STREAM)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("is_all", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_output_elsewhere_is_never_further_from_the_sound_one_than_the_input(
    model, sound, fault, is_all, seed
):
    rng = np.random.default_rng([seed, list(FAULTS).index(fault)])
    x, start = STREAM.copy(), rng.integers(2 * SECOND, 6 * SECOND)
    where = (
        slice(None) if is_all else [rng.integers(32)],
        slice(start, start + rng.integers(64, 2000)),
    )
    x[where] = FAULTS[fault](x[where], 10 ** rng.uniform(-4, -1), rng)
    elsewhere = np.ones(sound.shape, bool)
    elsewhere[where[0], where[1] if is_all else slice(None)] = False
    given = x[:, : sound.shape[1]]
    assert rms((cleaned(model, x) - sound)[elsewhere]) < rms((given - sound)[elsewhere])


def test_a_failing_electrode_is_named_stood_in_for_and_taken_back(model):
    x, live, seen, out = STREAM.copy(), model.live(), [], []
    cz = BRAIN.ch_names.index("Cz")
    x[cz, 4 * SECOND : 12 * SECOND] += np.random.default_rng(0).normal(0, 3e-4, 8 * SECOND)
    for chunk in np.split(x, 24, axis=1):
        out.append(live.push(chunk))
        seen.append(live.failed)
    assert seen[4:12] == [["Cz"]] * 8 and not any(seen[:4] + seen[15:])
    part = slice(5 * SECOND, 12 * SECOND)
    got, truth = np.hstack(out)[cz, live.n_delay :], flat(BRAIN)[cz, 60 * SECOND :]
    assert np.corrcoef(got[part], truth[part])[0, 1] > 0.7


def test_a_large_rhythm_of_the_brain_fails_no_electrode(model):
    pattern = dipole_patterns(BRAIN.info, np.array([[0.04, 0, 0.04]]), np.array([[1, 0, 1.0]]))
    rhythm = 3e-4 * np.sin(2 * np.pi * 5 / SFREQ * np.arange(5 * SECOND))
    live = model.live()
    live.push(STREAM[:, : 5 * SECOND] + pattern / np.abs(pattern).max() * rhythm)
    assert not live.failed


def test_lost_samples_at_the_start_cost_nothing_later(model):
    x = STREAM + np.random.default_rng(0).normal(0, 1e-2, (32, 1))
    good = cleaned(model, x)
    x[:, :4] = x[3, :100] = np.nan
    assert np.abs(cleaned(model, x) - good)[:, SECOND:].max() < 2e-5


@pytest.mark.parametrize("size", [3, 1000])
def test_other_units_and_another_reference_are_refused_in_any_chunks(model, size):
    for x, why in ((1e3 * STREAM, "units"), (STREAM - STREAM.mean(axis=0), "reference")):
        live = model.live()
        with pytest.raises(ValueError, match=why):
            for i in range(0, 2 * SECOND, size):
                live.push(x[:, i : i + size])
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="units differ"):
        model.transform(1e-6 * STREAM[None])


def test_a_later_pick_does_not_disconnect_the_stream(model):
    live, times = model.live(), np.arange(900) / SFREQ
    live(STREAM[:, :300].T, times[:300], BRAIN.info)
    fewer = mne.pick_info(BRAIN.info, range(8))
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="pass unchanged"):
        out, stamps = live(STREAM[:8, 300:900].T, times[300:], fewer)
    np.testing.assert_array_equal(out[live.n_delay :], STREAM[:8, 300 : 900 - live.n_delay].T)
    assert stamps[live.n_delay] == times[300]
