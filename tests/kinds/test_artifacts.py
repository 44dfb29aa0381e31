"""What noise="artifacts" removes, and what it must leave."""

from datetime import datetime, timezone

import mne
import numpy as np
import pytest
from helpers import SFREQ, brain_and_artifacts, flat, gain, pink, wrap
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from mne_mgwd import MGWD, denoise, denoise_array, read_provenance
from mne_mgwd.kinds.artifacts.pursuit import _pursue

TRUTH, ARTIFACTS = brain_and_artifacts()
NOISY = TRUTH + ARTIFACTS


def cleaned(x, sfreq=SFREQ, **options):
    return denoise_array(x, noise="artifacts", sfreq=sfreq, **options)


SPECTRA = {
    "white": lambda w: w,
    "1/f": lambda w: pink(w.shape, np.random.default_rng(1)),
    "random walk": lambda w: w.cumsum(axis=1),
    "alpha": lambda w: signal.lfilter(*signal.iirpeak(10, 20, SFREQ), w) + 0.01 * w[::-1],
    "low-passed": lambda w: mne.filter.filter_data(w, SFREQ, None, 20),
}


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize(("n_channels", "n_times"), [(1, 2**18), (4, 2**17), (32, 2**16)])
@pytest.mark.parametrize("pfa", [0.005, 0.05])
def test_at_most_pfa_of_a_gaussian_background_is_touched(spectrum, n_channels, n_times, pfa):
    rng = np.random.default_rng(n_channels)
    sources = SPECTRA[spectrum](rng.standard_normal((n_channels, n_times)))
    x = rng.standard_normal((n_channels, n_channels)) @ sources
    out, log = denoise(wrap(x), noise="artifacts", pfa=pfa, return_log=True)
    assert log.rejected_fraction["eeg"].max() <= pfa
    assert np.sum((flat(out) - x) ** 2) <= pfa * np.sum(x**2)


def test_pfa_sets_the_strength():
    weak = TRUTH + ARTIFACTS / 8
    removed = [np.sum((cleaned(weak, pfa=pfa) - weak) ** 2) for pfa in (1e-5, 1e-3, 0.1)]
    assert np.all(np.diff(removed) > 0.05 * removed[0])


def test_calm_stretches_and_other_directions_are_left_alone():
    rng = np.random.default_rng(0)
    truth = pink((8, 2**15), rng)
    noisy = truth.copy()
    noisy[3, 9000:9128] += 30 * np.hanning(128)
    clean = cleaned(noisy)
    assert np.mean(np.isclose(clean, noisy, rtol=0, atol=1e-9)) > 0.9
    during, others = np.s_[9000:9128], np.arange(8) != 3
    assert np.abs(clean[3, during]).max() < 4
    assert np.corrcoef(clean[others, during].ravel(), truth[others, during].ravel())[0, 1] > 0.8


@pytest.mark.parametrize("n_channels", [1, 2, 64, 300])
def test_any_number_of_channels(n_channels):
    truth, artifacts = brain_and_artifacts(n_channels)
    assert gain(truth, truth + artifacts, cleaned(truth + artifacts)).mean() > 8


@pytest.mark.parametrize("sfreq", [32, 100, 2000])
def test_any_sampling_rate(sfreq):
    truth, noisy = (wrap(x).resample(sfreq) for x in (TRUTH, NOISY))
    assert gain(flat(truth), flat(noisy), flat(denoise(noisy, noise="artifacts"))).mean() > 8


@pytest.mark.parametrize("band", [(1, 40), (0.1, 20), (8, None)])
def test_after_a_filter(band):
    truth, noisy = (wrap(x).filter(*band) for x in (TRUTH, NOISY))
    assert gain(flat(truth), flat(noisy), flat(denoise(noisy, noise="artifacts"))).mean() > 6


def with_artifacts_for(n_samples):
    rng, noisy = np.random.default_rng(0), TRUTH.copy()
    for start in range(0, TRUTH.shape[1], 2048):
        burst = pink((n_samples,), rng) * signal.windows.tukey(n_samples, 0.1)
        noisy[:, start : start + n_samples] += 2e-4 * np.outer(rng.standard_normal(6), burst)
    return noisy


def test_artifacts_in_half_the_time():
    noisy = with_artifacts_for(1024)
    assert gain(TRUTH, noisy, cleaned(noisy)).mean() > 12


def test_more_than_that_gets_a_warning():
    log = denoise(wrap(with_artifacts_for(1250)), noise="artifacts", return_log=True)[1]
    assert any(note.startswith("warning") and "cannot be trusted" in note for note in log.notes)


@pytest.mark.parametrize("width", [1, 40])
def test_a_glitch_of_volts_goes(width):
    noisy = TRUTH.copy()
    noisy[2, 8000 : 8000 + width] = 3.0
    assert np.abs(cleaned(noisy)).max() < 3 * np.abs(TRUTH).max()


def test_a_clipped_blink_leaves_no_plateau():
    clean = cleaned(np.minimum(NOISY, 1.6e-4))
    assert np.abs(clean[0, 200:296]).max() < 5e-5


@pytest.mark.parametrize("band", [None, (1, 30), (8, 30)])
@pytest.mark.parametrize("frequency", [7, 10, 13, 20])
def test_a_rhythm_that_comes_and_goes_is_kept(frequency, band):
    times = np.arange(TRUTH.shape[1]) / SFREQ
    wave = np.sin(2 * np.pi * frequency * times) * np.clip(4 - np.abs(times - 30), 0, 1)
    rhythm = 2e-5 * np.outer(np.linspace(0, 1, 6), wave)
    raw, rhythm = (wrap(x).filter(*band) if band else wrap(x) for x in (TRUTH + rhythm, rhythm))
    lost = flat(raw) - flat(denoise(raw, noise="artifacts"))
    assert np.sum(lost * flat(rhythm)) < 0.1 * np.sum(flat(rhythm) ** 2)


def trials(rng, n_epochs, blink_rates, latency=128):
    """Return epochs of 1.25 s with an ERP, and with blinks at a rate for each epoch."""
    x = pink((6, n_epochs * 320), rng).reshape(6, n_epochs, 320).swapaxes(0, 1).copy()
    x += np.outer(np.linspace(0, 1, 6), np.exp(-0.5 * ((np.arange(320) - latency) / 8) ** 2))
    for epoch in np.flatnonzero(rng.random(n_epochs) < blink_rates):
        start = rng.integers(320 - 80)
        x[epoch, :, start : start + 80] += np.outer(np.linspace(20, 4, 6), np.hanning(80))
    return x


@pytest.mark.parametrize("rates", [(0.2, 0.2), (0.05, 0.5)])
def test_equal_conditions_differ_no_more_often_than_chance(rates):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(60):
        measures = cleaned(trials(rng, 60, np.repeat(rates, 30)))[:, [0, 3, 5]][..., [60, 128, 200]]
        p_values.append(stats.ttest_ind(measures[:30], measures[30:], equal_var=False).pvalue)
    assert np.mean(np.array(p_values) < 0.05) < 0.07


@pytest.mark.parametrize("latency", [100, 131, 157])
def test_an_erp_keeps_its_latency_and_size(latency):
    noisy, calm = (trials(np.random.default_rng(0), 1500, rate, latency) for rate in (0.3, 0))
    got, want = (x[:, 3:].mean(axis=(0, 1)) for x in (cleaned(noisy), calm))
    assert abs(got.argmax() - want.argmax()) <= 1
    assert got.max() == pytest.approx(want.max(), rel=0.12)


def test_only_scalp_channels_are_picked_by_default():
    raw = wrap(NOISY, types=["eeg", "mag", "eog", "ecg", "seeg", "ecog"])
    changed = np.any(flat(denoise(raw, noise="artifacts")) != NOISY, axis=1)
    assert changed.tolist() == [True, True, False, False, False, False]
    assert np.any(flat(denoise(raw, "eog", noise="artifacts"))[2] != NOISY[2])
    with pytest.raises(ValueError, match="must be picked"):
        denoise(raw.pick("seeg"), noise="artifacts")


@pytest.mark.parametrize("preload", [True, False])
@pytest.mark.parametrize("date", [None, datetime(2020, 1, 2, tzinfo=timezone.utc)])
def test_annotations_give_the_spans_and_their_channels(date, preload):
    raw = wrap(np.hstack([TRUTH[:, :512], NOISY])).set_meas_date(date).crop(2)
    raw.set_annotations(mne.Annotations(1, 0, "go"))
    out, log = denoise(raw, noise="artifacts", preload=preload, return_log=True)
    assert len(raw.annotations + log.to_annotations()) > 16
    out.set_annotations(log.to_annotations())
    marked = np.isnan(out.get_data(reject_by_annotation="NaN")).any(axis=0)
    assert marked[np.abs(ARTIFACTS).max(axis=0) > 6e-5].all() and marked.mean() < 0.2
    blink, burst = out.annotations[:2]
    assert len(blink["ch_names"]) == 6 and burst["ch_names"] == ("ch0",)


def test_annotations_of_decimated_epochs_fall_in_their_epochs():
    events = np.column_stack([np.arange(640, 16000, 512), np.zeros(30, int), np.ones(30, int)])
    raw = wrap(NOISY).filter(None, 40)
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.45, decim=2, baseline=None, preload=True)
    log = denoise(epochs, noise="artifacts", return_log=True)[1]
    found = epochs.set_annotations(log.to_annotations()).get_annotations_per_epoch()
    assert [bool(marks) for marks in found] == [i % 2 == 1 for i in range(30)]
    assert_allclose([marks[0][0] for marks in found[1::2]], 200 / SFREQ - 0.5, atol=0.2)


def test_the_table_reaches_down_to_zero():
    log = denoise(wrap(NOISY), noise="artifacts", return_log=True)[1]
    assert log.to_data_frame()[["fmin", "fmax"]].to_numpy()[-2:].tolist() == [[4, 8], [0, 4]]


def test_two_kinds_give_two_records():
    records = read_provenance(denoise(denoise(wrap(NOISY), noise="artifacts")))
    assert [record["params"]["noise"] for record in records] == ["artifacts", "white"]


def test_too_little_data_is_left_unchanged():
    out, log = denoise(wrap(NOISY[:, :600]), noise="artifacts", return_log=True)
    assert_array_equal(flat(out), NOISY[:, :600])
    assert "too short" in log.notes[0]


def test_a_fit_serves_stretches_of_any_length():
    fitted = MGWD(noise="artifacts").fit(wrap(NOISY))
    for n_times in (16, 50, 400):
        calm = TRUTH[:, 3000 : 3000 + n_times]
        assert_allclose(flat(fitted.transform(wrap(calm))), calm, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("raw", {"noise": "blinks"}, "noise must be"),
        ("raw", {"method": "paper"}, "cannot remove artifacts"),
        ("raw", {"noise_cov": mne.make_ad_hoc_cov(wrap(NOISY).info, verbose=0)}, "list of kinds"),
        ("evoked", {}, "average afterwards"),
    ],
)
def test_combinations_that_make_no_sense(kind, options, message):
    with pytest.raises(ValueError, match=message):
        denoise(wrap(NOISY, kind), **{"noise": "artifacts", **options})


@pytest.mark.parametrize("hertz", [35, 40, 75, 100])
def test_a_fast_oscillation_stays_where_a_noisy_burst_goes(hertz):
    brain, rng = brain_and_artifacts()[0], np.random.default_rng(1)
    envelope = 1e-4 * np.outer(np.linspace(1, 0.2, 6), np.pad(np.hanning(256), (8000, 8128)))
    tone = np.sin(2 * np.pi * hertz * np.arange(16384) / SFREQ)
    kept = []
    for burst in (envelope * tone, envelope * np.diff(rng.standard_normal(16385)) / 2):
        left = denoise_array(brain + burst, noise="artifacts", sfreq=SFREQ) - brain
        kept.append(np.sum(left * burst) / np.sum(burst**2))
    assert kept[0] > 0.9 and kept[1] < 0.15


@pytest.mark.parametrize("seconds", [0.6, 1])
def test_short_epochs_lose_their_blinks_as_raw_does(read, seconds):
    def cut(raw):
        return mne.make_fixed_length_epochs(raw, seconds, preload=True)

    raw = read("n170_muse_s1").pick("eeg").crop(0, 110).filter(0.5, 45).set_annotations(None)
    results = denoise(cut(raw), noise="artifacts"), cut(denoise(raw, noise="artifacts")), cut(raw)
    of_epochs, of_raw, before = (x.get_data().var(axis=2).mean() for x in results)
    assert of_epochs < 1.25 * of_raw < before / 2


def test_a_long_raw_and_short_epochs_need_one_compilation():
    data = np.sum(brain_and_artifacts()[:2], axis=0)
    denoise(wrap(data), noise="artifacts")
    compiled = list(_pursue.signatures)
    denoise(wrap(data, "epochs"), noise="artifacts")
    assert _pursue.signatures == compiled
    assert len({along[0].dtype for along, *_ in compiled}) == len(compiled)


@pytest.mark.parametrize(("hertz", "n_channels", "n_warnings"), [(3, 6, 1), (3, 1, 0), (9, 6, 0)])
def test_a_generalised_discharge_does_not_go_in_silence(hertz, n_channels, n_warnings):
    data, t = 1e-5 * pink((6, 16384), np.random.default_rng(0)), np.arange(384) / SFREQ
    slowing = signal.chirp(t, 1.6 * hertz, t[-1], 0.7 * hertz, phi=-90)
    data[:n_channels, 7680:8064] += 3e-4 * slowing * np.exp(-t)
    notes = denoise(wrap(data), noise="artifacts", return_log=True)[1].notes
    said = [note for note in notes if note.startswith("warning") and "spike-and-wave" in note]
    assert len(said) == n_warnings and all("at 30 s" in text for text in said)
