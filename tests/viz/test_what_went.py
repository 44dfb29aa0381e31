"""The plots of what was removed, and the marking of repaired spans."""

from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import SFREQ, brain_and_artifacts, eye_activity, flat, scalp_eeg, wrap
from numpy.testing import assert_allclose
from scipy import stats

from mne_mgwd import DenoiseLog, add_to_report, denoise, plot_removed


@pytest.fixture(scope="module")
def run():
    """Blinks and looks throughout, and a 30 to 100 Hz burst in P3 at 40 s."""
    raw = scalp_eeg()
    eyes, (blinks, looks) = eye_activity(raw.info, raw.n_times)
    x = flat(raw) + eyes
    burst = mne.filter.filter_data(
        np.random.default_rng(0).normal(0, 4e-4, 4096), SFREQ, 30, 100, verbose=0
    )
    x[raw.ch_names.index("P3"), 10240:10496] += burst[:256]
    marks = mne.Annotations(
        np.r_[blinks, looks + 280] / SFREQ, 0, ["$cue$"] * len(blinks) + ["rest"] * len(looks)
    )
    raw = mne.io.RawArray(x, raw.info, verbose=0).set_annotations(marks)
    return (
        raw,
        *denoise(raw, noise=["eyes", "artifacts"], return_log=True, verbose="error"),
        burst[:256],
    )


def test_patterns_show_origin_size_time_and_spectrum(run, tmp_path):
    raw, _, log, burst = run
    log.save(tmp_path / "a-mgwd.npz")
    log = DenoiseLog.load(tmp_path / "a-mgwd.npz")
    assert all(f"number={i})" in repr(pattern) for i, pattern in enumerate(log.patterns))
    assert log.plot_patterns(0, group="eyes: eeg").axes[0].get_title() == "0: Eyes"
    scalp, course, spectrum = log.plot_patterns(0, group="artifacts: eeg").axes
    number = [pattern.step for pattern in log.patterns].index("artifacts")
    assert (
        scalp.get_title() == f"{number}: One electrode"
        and scalp.images
        and "P3" in course.get_ylabel()
    )
    sizes, edges, _ = course.patches[0].get_data()
    assert edges[sizes.argmax()] == pytest.approx(40, abs=2)
    assert np.sum(sizes**2 * np.diff(edges)) == pytest.approx(1e12 * burst.var(), rel=0.1)
    freqs, decibels = spectrum.lines[0].get_data()
    assert 30 < freqs[decibels.argmax()] < 100
    assert np.sum(10 ** (decibels / 10) * np.gradient(freqs)) == pytest.approx(
        1e12 * burst.var() / 64, rel=0.6
    )
    share = burst.var() / 64 / raw.get_data("P3").var() / 32
    assert float(course.get_title().partition("%")[0]) == pytest.approx(100 * share, rel=0.2)


def test_patterns_without_positions_are_bars_and_bad_requests_are_explained(kind):
    inst = wrap(sum(brain_and_artifacts()), kind)
    log = denoise(inst, noise="white" if kind == "evoked" else "artifacts", return_log=True)[1]
    assert len(log.plot_patterns().axes[0].patches) == 6
    with pytest.raises(ValueError, match="numbers of patterns"):
        log.plot_patterns(99)


@pytest.mark.parametrize("version", [1, 2])
def test_older_logs_plot_what_they_hold(version):
    log = DenoiseLog.load(Path(__file__).parents[1] / "formats" / f"v{version}-mgwd.npz")
    assert len(log.plot_test().axes) - 1 == len(next(iter(log.rejected_fraction.values())))
    with pytest.raises(ValueError, match="holds no patterns"):
        log.plot_patterns()


@pytest.mark.parametrize("as_epochs", [False, True])
def test_the_averages_are_mnes(run, as_epochs):
    pair = run[:2]
    epochs = [
        mne.Epochs(raw, tmin=-0.2, tmax=1, baseline=(None, -0.003), preload=True) for raw in pair
    ]
    fig = plot_removed(*(epochs if as_epochs else pair), ["Fp1", "Fp2"], event_id=["$cue$", "rest"])
    before, after = (1e6 * e["$cue$"].get_data(["Fp1", "Fp2"]).mean(axis=1) for e in epochs)
    lines = [*fig.axes[0].lines[:2], fig.axes[1].lines[0]]
    for line, want in zip(lines, (before, after, before - after), strict=True):
        assert_allclose(line.get_ydata(), want.mean(axis=0), atol=1e-6)
    band = fig.axes[1].collections[0].get_paths()[0].vertices[:, 1]
    lost = before - after
    assert band.max() == pytest.approx(
        stats.t.interval(0.95, len(lost) - 1, lost.mean(0), stats.sem(lost))[1].max()
    )
    assert fig.axes[1].texts[0].get_text().startswith(f"{len(lost)} events")
    fig.canvas.draw()


@pytest.mark.parametrize("marked", [0, 1])
def test_trials_in_bad_spans_are_left_out_as_mne_does(run, marked):
    pair = [raw.copy() for raw in run[:2]]
    pair[marked].annotations.append(10, 20, "BAD_off")
    whole, kept = (mne.Epochs(raw, tmax=1, preload=True)["$cue$"] for raw in (run[0], pair[marked]))
    text = plot_removed(*pair, event_id="$cue$").axes[1].texts[0].get_text()
    assert 0 < len(kept) < len(whole) and text.startswith(f"{len(kept)} events")
    pair[marked].annotations.append(0, pair[0].times[-1], "BAD_off")
    assert plot_removed(*pair).axes[1].texts[0].get_text().startswith("0 events")


def test_the_share_repaired_tells_conditions_apart():
    truth, artifacts = brain_and_artifacts()
    onsets = np.arange(200, 15000, 512) / SFREQ
    raw = wrap(truth + artifacts).set_annotations(
        mne.Annotations(onsets, 0, np.resize(["hit", "calm"], len(onsets)))
    )
    fig = plot_removed(
        raw, denoise(raw, noise="artifacts", preload=False), event_id=["hit", "calm"]
    )
    hit, calm = (int(ax.texts[0].get_text().split()[2][:-1]) for ax in fig.axes[1::3])
    assert 25 < hit < 45 and calm == 0
    with pytest.raises(ValueError, match="'hit', 'calm'"):
        plot_removed(raw, raw, event_id="miss")


def test_the_report_opens_with_plain_lines(run):
    report = mne.Report()
    add_to_report(report, *run[:3])
    page = "".join(report.html)
    parts = "of the time repaired", "No warnings", "Patterns", "Averages around events", "Methods"
    assert sorted(parts, key=page.index) == list(parts)


@pytest.mark.parametrize("date", [None, 0])
def test_marking_moves_no_event_and_survives_cropping_and_saving(date, tmp_path):
    raw = wrap(sum(brain_and_artifacts())).set_meas_date(date)
    raw.set_annotations(mne.Annotations([30, 60], 0, "go")).crop(10)
    clean, log = denoise(raw, noise="artifacts", return_log=True)
    log.save(tmp_path / "a-mgwd.npz")
    marked = DenoiseLog.load(tmp_path / "a-mgwd.npz").mark_repaired(clean.crop(10).pick(range(5)))
    assert mne.events_from_annotations(marked)[0][:, 0].tolist() == [30 * 256, 60 * 256]
    assert marked.annotations.onset[0] == pytest.approx((200 + 5 * 1024) / 256, abs=0.2)
    assert len(clean.annotations) == 2


@pytest.mark.parametrize("denoised", ["raw", "epochs"])
def test_marking_drops_the_repaired_epochs(denoised):
    raw = wrap(sum(brain_and_artifacts())).crop(4)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    log = denoise(raw if denoised == "raw" else epochs, noise="artifacts", return_log=True)[1]
    assert log.mark_repaired(epochs, drop=True).selection.tolist() == list(range(1, 30, 2))
    marks = log.mark_repaired(epochs).get_annotations_per_epoch()
    assert [bool(found) for found in marks] == [i % 2 == 0 for i in range(30)] and len(epochs) == 30
    with pytest.raises(TypeError, match="Pass what was denoised"):
        log.mark_repaired(raw, drop=True)


def test_the_channel_that_lost_most_is_named(run):
    before, after = (mne.Epochs(raw, tmax=1, preload=True)["$cue$"].average() for raw in run[:2])
    most = mne.combine_evoked([before, after], [1, -1]).get_peak()[0]
    assert plot_removed(*run[:2], event_id="$cue$").axes[2].texts[0].get_text() == f"Most at {most}"


def test_a_later_filter_or_reference_is_not_silently_shown_as_removed(run):
    later = run[1].copy().filter(None, 40).set_eeg_reference()
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="low-pass and reference"):
        plot_removed(run[0], later)


def test_a_cap_without_a_forehead_calls_no_artifact_the_eyes():
    raw = scalp_eeg(["Fz", "Cz", "P3", "Pz", "P4", "PO7", "PO8", "Oz"])
    slope = np.outer([0.2, 0.5, 0.8, 0.8, 0.8, 1, 1, 1], np.sinc(3 * (raw.times % 8 - 4)))
    given = mne.io.RawArray(flat(raw) + 4e-4 * slope, raw.info)
    first = denoise(given, noise="artifacts", return_log=True)[1].patterns[0]
    assert first.share > 0.2 and first.label == "Origin unknown"
