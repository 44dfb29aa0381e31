"""The page and the table on a whole study."""

import re

import numpy as np
from commands import summary
from helpers import eye_activity, flat, scalp_eeg


def test_odd_recordings_come_first_and_a_repeated_warning_is_one_line(tmp_path, out, run):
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
    _, first, warnings, *_ = (out / "mgwd_study.html").read_text("utf-8").split("<h2>")
    assert re.findall(r"<li>(\w+): eye activity", first) == ["s2_mgwd_raw"]
    assert re.findall(r"<summary>(\d) recordings: .*?no EEG", warnings) == ["4"]
