import subprocess
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from helpers import brain_and_artifacts, flat, signal_and_noise, wrap
from matplotlib.text import Text
from numpy.testing import assert_allclose

from mne_mgwd import DenoiseLog, add_to_report, denoise, plot_overlay, plot_removed
from mne_mgwd.quality import Quality
from mne_mgwd.simulation import simulate_raw

NOISY = np.sum(signal_and_noise(), axis=0)
HOSTILE = r"<i>$\bad{$"


def texts(fig):
    fig.canvas.draw()
    return {text.get_text() for text in fig.findobj(Text)}


def test_plots_show_the_log(kind, method):
    inst = wrap(NOISY, kind)
    out, log = denoise(inst, method=method, return_log=True)
    shares = 100 * log.rejected_fraction["eeg"]

    fig = log.plot_rejections()
    assert {"64–128", "32–64", "Rejected (%)"} <= texts(fig)
    assert ("Time within epoch (s)" in texts(fig)) == (kind == "epochs")
    assert_allclose(fig.axes[0].collections[0].get_array().mean(axis=1), shares, atol=3)
    assert_allclose(log.plot_scales().axes[0].lines[0].get_ydata(), shares)
    finest = log.plot_test().axes[1].lines[0]
    assert_allclose(finest.get_ydata()[10:90], 1, atol=0.1)
    bars = log.plot_noise().axes[0]
    assert "µV" in bars.get_ylabel()
    assert_allclose([bar.get_height() for bar in bars.patches], 10, rtol=0.06)

    removed = plot_overlay(inst, out, "ch3", start=0, epoch=0).axes[1].lines[0].get_ydata()
    assert_allclose(removed, 1e6 * (NOISY - flat(out))[3, : len(removed)], atol=1e-9)


def test_every_plot_documents_its_figure():
    methods = [plot for name, plot in vars(DenoiseLog).items() if name.startswith("plot")]
    for plot in (*methods, Quality.plot, plot_overlay, plot_removed):
        assert "\nshow : bool\n" in plot.__doc__ and "\nReturns\n" in plot.__doc__


def test_denoising_does_not_wait_for_matplotlib():
    pytest.importorskip("mne", "1.13")  # early ones import it themselves
    code = "import sys, mne_mgwd.api; assert 'matplotlib.figure' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_wrong_noise_model_shows(method):
    raw = wrap(NOISY)
    cov = mne.make_ad_hoc_cov(raw.info, {"eeg": 2e-5})
    line = (
        denoise(raw, method=method, noise_cov=cov, return_log=True)[1].plot_test().axes[1].lines[0]
    )
    assert_allclose(line.get_ydata()[10:90], 1 / 4, rtol=0.15)


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_plots_find_the_moment_and_the_channel(kind):
    data = brain_and_artifacts(12)[0]
    data[7, 9300:9400] += 1e-3 * np.hanning(100)
    inst = wrap(data, kind)
    out, log = denoise(inst, noise="artifacts", return_log=True)
    traces = plot_overlay(inst, out).axes[0]
    if kind == "raw":
        assert np.mean(traces.get_xlim()) == pytest.approx(9350 / 256, abs=0.1)
    else:
        assert traces.get_title().endswith(f"epoch {9350 // 512}")
    assert any(label.get_text().startswith("ch7") for label in traces.get_yticklabels())
    lost = log.plot_rejections().axes[-1].collections[0].get_array()
    where = 9350 * lost.shape[1] // data.shape[1]
    assert np.unravel_index(lost.argmax(), lost.shape) == (7, where)
    assert log.plot_scales().axes[2].get_yticklabels()[0].get_text() == "ch7"


def test_plots_are_scaled_to_little():
    raw = wrap(np.array([1, 0.01]) @ np.stack(signal_and_noise(), axis=1))
    out, log = denoise(raw, return_log=True)
    removed = plot_overlay(raw, out, "ch0").axes[1]
    assert np.ptp(removed.lines[0].get_ydata()) > np.ptp(removed.get_ylim()) / 5
    assert removed.get_ylabel().startswith("Magnified")
    lost = log.plot_rejections().axes[-1].collections[0]
    assert lost.get_array().max() > lost.norm.vmax / 3


def test_skipped_spans_are_marked():
    raw = wrap(NOISY).set_annotations(mne.Annotations([8, 20], [8, 1], ["edge", "blink"]))
    fig = denoise(raw, return_log=True)[1].plot_rejections()
    empty = np.ma.getmaskarray(fig.axes[0].collections[0].get_array()).all(axis=0)
    assert empty[126:249].all() and not empty[:124].any() and not empty[251:].any()
    assert {"skipped", "edge", "blink"} <= texts(fig)


def test_a_montage_gives_a_topomap():
    log = denoise(simulate_raw(duration=8)[0], return_log=True)[1]
    assert log.plot_noise("eeg").axes[0].images and not log.plot_noise("eog").axes[0].images


def test_axes_title_and_errors():
    raw = wrap(NOISY)
    out, log = denoise(raw, return_log=True)
    plots = {log.plot_rejections: 1, log.plot_scales: 1, log.plot_test: 2, log.plot_noise: 2}
    plots[lambda **options: plot_overlay(raw, out, **options)] = 3
    for plot, n_axes in plots.items():
        fig, axes = plt.subplots(n_axes)
        assert plot(axes=axes, title="Mine", show=False) is fig
        assert "Mine" in texts(fig) and all(ax.has_data() for ax in np.ravel(axes))
        with pytest.raises(ValueError, match="axes must be"):
            plot(axes=plt.subplots(5)[1])
    with pytest.raises(ValueError, match="'eeg'"):
        log.plot_scales("meg")
    with pytest.raises(ValueError, match="differ"):
        plot_overlay(raw, out.copy().crop(1))
    with pytest.raises(ValueError, match="select no data"):
        plot_overlay(raw, out, start=100)


@pytest.mark.parametrize("groups", [{HOSTILE: "eeg"}, "channel"])
def test_the_report_is_complete_and_text_stays_text(groups, method, tmp_path):
    data = NOISY[:3].copy()
    data[0, 100:200] = np.nan
    raw = wrap(data, names=[HOSTILE, "_b", "c"]).set_annotations(mne.Annotations(1, 1, HOSTILE))
    out, log = denoise(raw, method=method, groups=groups, pfa=0.002, return_log=True)
    report = mne.Report()
    add_to_report(report, raw, out, log)
    report.save(tmp_path / "r.html", open_browser=False)
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert HOSTILE not in html + log._repr_html_() and "&lt;i&gt;$" in html
    assert "false-alarm probability of 0.002" in html and "package_version" in html
    assert ("an extension of" in html) == (method == "adaptive")
    assert html.count("data:image/png") >= 5 and not plt.get_fignums()
