"""The contract of test_contract.py, for the kinds of noise that need other data."""

import pickle
from typing import NamedTuple

import numpy as np
import pytest
from helpers import (
    EPOCH,
    SFREQ,
    assert_close,
    brain_and_artifacts,
    flat,
    gain,
    sources_and_own_noise,
    wrap,
)
from numpy.testing import assert_array_equal
from sklearn.base import clone

from mne_mgwd import MGWD, denoise, denoise_array, read_provenance

#: Of a channel's spread: single precision, at the peak of an artifact.
ROUNDING = 3e-4


class Case(NamedTuple):
    """Data with one kind of noise, and the least gain in dB that its removal must give."""

    name: str
    truth: np.ndarray
    noise: np.ndarray
    least: float

    @property
    def noisy(self):
        return self.truth + self.noise

    def option(self, change=None):
        """Return the ``noise=`` for these data, once ``change`` was made to their channels."""
        if self.name != "recording":
            return self.name
        room = sources_and_own_noise(seed=1)[1]
        return wrap(room if change is None else change(room))


CASES = [
    Case("artifacts", *brain_and_artifacts(), 10),
    Case("sensor", *sources_and_own_noise(), 6),
    Case("recording", *sources_and_own_noise(), 6),
]


@pytest.fixture(params=CASES, ids=lambda case: case.name)
def case(request):
    return request.param


@pytest.fixture(params=["raw", "epochs"])
def kind(request):
    return request.param


@pytest.fixture
def run(case, kind):
    def run(data, change=None):
        inst = wrap(data, kind)
        out, log = denoise(inst, noise=case.option(change), return_log=True)
        assert type(out) is type(inst)
        assert_array_equal(flat(inst), data)
        assert (
            read_provenance(inst) == [] and read_provenance(out)[0]["params"]["noise"] == case.name
        )
        return flat(out), "\n".join(log.notes)

    return run


def test_removes_the_noise(case, run):
    clean, notes = run(case.noisy)
    assert gain(case.truth, case.noisy, clean).mean() > case.least
    assert "warning" not in notes


@pytest.mark.parametrize("size", [1e-140, 1e140, "unlike"])
def test_units_do_not_matter(case, run, size):
    scale = np.resize([1, 1e6, -1e-6] if size == "unlike" else size, (len(case.truth), 1))
    scaled = run(case.noisy * scale, lambda x: x * scale)[0]
    assert_close(scaled / scale, run(case.noisy)[0], ROUNDING)


def test_the_order_of_channels_does_not_matter(case, run):
    assert_close(run(case.noisy[::-1], np.flipud)[0][::-1], run(case.noisy)[0], ROUNDING)


def test_offset_and_drift_pass_through(case, kind, run):
    n_channels, n_times = case.truth.shape
    offset, drift = np.linspace(-0.05, 0.05, n_channels)[:, None], np.linspace(0, 0.003, n_times)
    want, got = run(case.noisy)[0], run(case.noisy + offset + drift)[0] - offset - drift
    assert_close(run(case.noisy + offset)[0] - offset, want, ROUNDING)
    if kind == "raw" or case.name == "recording":
        assert_close(got, want, ROUNDING)
    else:  # the slope of short epochs is judged with the rest, and a steady one is kept
        ramp = np.linspace(-1, 1, EPOCH)
        lost, slope = (np.mean(x.reshape(-1, EPOCH) @ ramp) for x in (want - got, drift))
        assert abs(lost) < 0.03 * slope


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_average_reference_is_kept(case, run, dtype):
    truth, noisy = (x - x.mean(axis=0) for x in (case.truth, case.noisy))
    clean, notes = run(noisy.astype(dtype).astype(float))
    assert np.abs(clean.mean(axis=0)).max() < 100 * np.finfo(dtype).eps * np.abs(noisy).max()
    assert gain(truth, noisy, clean).mean() > case.least - 3
    assert f"rank {len(truth) - 1}" in notes


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_channel_is_left_out(case, run, value):
    def extended(x):
        return np.vstack([x, np.full(x.shape[1], value)])

    clean, notes = run(extended(case.noisy), extended)
    assert_array_equal(clean[-1], value)
    assert_close(clean[:-1], run(case.noisy)[0])
    assert f"ch{len(clean) - 1}" in notes


@pytest.mark.parametrize("gap", [np.s_[2, 1000], np.s_[2, 1000:2500], np.s_[:, 1000:2500]])
def test_missing_values_stay_where_they_were(case, run, gap):
    data = case.noisy
    data[gap] = np.nan
    clean, missing = run(data)[0], np.isnan(data)
    assert_array_equal(np.isnan(clean), missing)
    measured = (np.where(missing, 0, x) for x in (case.truth, case.noisy, clean))
    assert gain(*measured).mean() > case.least - 2


def test_a_flat_stretch_is_unchanged(case, run):
    data = case.noisy
    data[1, 3000:3700] = 2e-6
    clean, notes = run(data)
    assert_array_equal(clean[1, 3000:3700], 2e-6)
    assert "flat samples left unchanged in ch1" in notes


@pytest.mark.parametrize("channels, volts", [(0, 2), (slice(None), 2), (0, 2e5)])
def test_a_glitch_of_volts_stays_local(case, run, channels, volts):
    data = case.noisy
    data[channels, 16000] += volts
    before = np.s_[:, :12000]
    clean = run(data)[0]
    assert gain(case.truth[before], case.noisy[before], clean[before]).mean() > case.least - 1


def test_unpicked_channels_are_untouched(case, kind):
    types = ["eeg"] * (len(case.truth) - 2) + ["misc", "stim"]
    inst = wrap(case.noisy, kind, types)
    inst.info["bads"] = ["ch1"]
    differs = np.any(flat(denoise(inst, noise=case.option())) != case.noisy, axis=1)
    assert np.flatnonzero(~differs).tolist() == [1, len(types) - 2, len(types) - 1]


def test_every_entry_point_agrees(case, kind):
    inst, noise = wrap(case.noisy, kind), case.option()
    want = denoise(inst, noise=noise).get_data()
    fitted = pickle.loads(pickle.dumps(clone(MGWD(noise=noise)).fit(inst)))
    assert_array_equal(fitted.transform(inst).get_data(), want)
    plain = noise if isinstance(noise, str) else noise.get_data()
    assert_close(denoise_array(inst.get_data(), noise=plain, sfreq=SFREQ), want)
