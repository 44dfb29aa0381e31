"""The page and the table on a whole study."""

import json
import re
from pathlib import Path

import mne
import numpy as np
from commands import shared_worker, summary  # noqa: F401
from helpers import eye_activity, flat, scalp_eeg

from mne_mgwd import DenoiseLog, read_provenance
from mne_mgwd.summaries.page import study_page
from mne_mgwd.summaries.wording import as_flags


def test_figures_and_methods_span_the_study_and_a_repeated_warning_is_one_line(tmp_path, out, run):
    for i in range(4):
        raw = scalp_eeg(seconds=30, seed=i).rename_channels({"Oz": f"ECG{i}"})
        raw[:] = flat(raw) + eye_activity(raw.info, raw.n_times)[0] * (6 if i == 2 else 0.7)
        raw["C3"] = raw.get_data("C3") * (i != 1)
        raw.save(tmp_path / f"s{i}_raw.fif")
    assert run(*sorted(tmp_path.glob("*.fif")), "--noise", "auto") == 0
    rows = list(summary(out).values())
    assert [row["bad_channels"] for row in rows] == ["", "C3", "", ""]
    assert np.argmax([float(row["eye_activity"]) for row in rows]) == 2
    assert all(0 <= float(row["time_repaired"]) < 0.3 for row in rows)

    (out / "mgwd_study.html").touch()
    assert run(tmp_path / "s0_raw.fif", "--noise", "auto") == 0
    _, _, _, warnings, methods, _ = (out / "mgwd_study.html").read_text("utf-8").split("<h2>")
    assert re.findall(r"<summary>(\d) recordings: .*?no EEG", warnings) == ["4"]
    assert methods.count("<p>") == 1 and "0 to 1 per recording" in methods
    assert methods.index("counted as bad") < methods.index("Blinks") < methods.index("Transient")


def test_the_worst_result_comes_first_with_its_marks_and_its_log(tmp_path, out, run, capsys):
    for name, seconds in {"a": 0, "b": 15, "c": 6}.items():
        raw = scalp_eeg(seconds=60)
        off = (raw.times >= 20) & (raw.times < 20 + seconds)
        raw[:] = flat(raw) + off * np.random.default_rng(0).normal(0, 1e-3, flat(raw).shape)
        raw.save(tmp_path / f"{name}_raw.fif")
    (out / "mgwd_study.html").parent.mkdir(exist_ok=True)
    (out / "mgwd_study.html").touch()
    words = [*sorted(tmp_path.glob("*.fif")), "--noise", "mains", "--highpass", "0.5"]
    assert run(*words, "--mark-bad") == 0
    assert not re.search("--highpass|mark.bad", capsys.readouterr().out)
    for column in ("usable", "usable_before"):
        shares = [float(row[column]) for row in summary(out).values()]
        np.testing.assert_allclose(shares, [1, 0.75, 0.9], atol=0.07)
    page = (out / "mgwd_study.html").read_text("utf-8")
    assert re.findall(r"<tr><td>(\w)_", page)[:3] == ["b", "c", "a"]
    assert page.count("filtered at 0.5 Hz") == 1

    result = mne.io.read_raw(out / "b_mgwd_raw.fif")
    is_marked = np.isnan(result.get_data(0, reject_by_annotation="nan")[0])
    assert is_marked[(result.times > 20) & (result.times < 35)].all() and is_marked.mean() < 0.32
    assert read_provenance(result)[-1]["filters"] == {"highpass": 0.5}
    log = DenoiseLog.load(out / "b_mgwd_raw-mgwd.npz")
    assert "0.5 Hz" in log.description and "marked as bad" in log.description
    assert "unusable" in log.quality.problems

    (out / "b_mgwd_raw-mgwd.npz").unlink()
    assert run(*words, "--mark-bad") == 0 and "3 skipped" in capsys.readouterr().out
    assert run(*words) == 1 and "other settings (mark_bad)" in capsys.readouterr().err


def test_unusable_epochs_are_dropped_and_the_rest_reported(tmp_path, out, run):
    raw = scalp_eeg(seconds=60)
    off = (raw.times > 20.5) & (raw.times < 23.5)
    raw[:] = flat(raw) + off * np.random.default_rng(0).normal(0, 1e-3, flat(raw).shape)
    mne.make_fixed_length_epochs(raw, 2).save(tmp_path / "a-epo.fif")
    assert run(tmp_path / "a-epo.fif", "--noise", "mains", "--mark-bad", "--report") == 0
    dropped = mne.read_epochs(out / "a_mgwd-epo.fif").drop_log
    assert {i: why for i, why in enumerate(dropped) if why} == dict.fromkeys(
        [10, 11], ("BAD_mgwd",)
    )


def test_old_and_new_results_share_a_page_on_which_users_text_stays_text():
    old = json.loads((Path(__file__).parents[1] / "formats/v1-sidecar.json").read_text())
    record = old["provenance"]
    record["groups"] = {"<u>": next(iter(record["groups"].values()))}
    scales = {"<u>": {"edges": [125, 62.5, 31.25], "removed_power": [0.9, 0.1]}}
    old |= {"steps": [{"provenance": record, "scales": scales}], "notes": ["warning: <i>look"]}
    left = {"usable": 1.0, "usable_before": 0.5, "problems": {"mains": "<b>hum"}}
    results = {Path("a.json"): old, Path("<b>.json"): old | {"quality": left}}
    page = study_page(Path(), results, ["<s>: broken"])
    assert re.findall(r"<tr><td>(.*?)<", page)[:2] == ["&lt;b&gt;", "a"]
    assert re.findall(r"<th><button>(\d+) Hz", page) == ["128", "64"]
    assert all(text in page for text in ("broken", "look", "hum", "1 not assessed"))
    assert not re.search("<[bius]>|No problem", page)


def test_advice_names_flags_but_none_that_was_given():
    advice = "remove it with filter(0.5, None)"
    assert as_flags(advice, False) == "remove it with --highpass 0.5"
    assert as_flags(advice, True) == "remove it with a higher cutoff"
    assert as_flags('use noise=["mains", "eyes"], which', True) == "use --noise mains eyes, which"
