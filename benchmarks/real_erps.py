"""Score real ERPs after noise="auto" with mark_bad, beside dropping trials and autoreject."""

from pathlib import Path

import mne
import numpy as np
from autoreject import AutoReject, get_rejection_threshold
from common import markdown_table, parser, publish, read_recording
from scipy import stats

from mne_mgwd import denoise

_PEOPLE = (
    *(f"shaabani_{letter}" for letter in "acdhi"),
    *(f"p300_gtec_s{number}" for number in (1, 2, 5)),
    *("p300_64_session10", "p300_4", "n170_muse_s1", "p300_child_09"),
)
_CONDITIONS = {"nontarget": 1, "standard": 1, "house": 1, "target": 2, "face": 2}


def cut(raw: mne.io.BaseRaw) -> mne.Epochs:
    """Return the trials of both conditions, without those that touch a ``BAD_`` span."""
    events = mne.events_from_annotations(raw, _CONDITIONS.get)[0]
    options = {"event_repeated": "drop", "preload": True, "decim": int(raw.info["sfreq"] // 60)}
    return mne.Epochs(raw.copy().filter(None, 20), events, None, -0.1, 0.7, **options)


def effect(epochs: mne.Epochs) -> float:
    """Return the mean squared t between the conditions, less the 1 that chance gives."""
    rare, common = (epochs[code].get_data(tmin=0.05) for code in "21")
    return float(np.mean(stats.ttest_ind(rare, common).statistic ** 2) - 1)


def under(epochs: mne.Epochs, volts: float) -> mne.Epochs:
    """Drop the trials that span more than ``volts``, but no more than half."""
    spans = np.ptp(epochs.get_data(), axis=2).max(axis=1)
    return epochs[spans <= max(volts, np.median(spans))]


def autorejected(epochs: mne.Epochs, n_fitted: int) -> mne.Epochs:
    """Run autoreject. Without positions it cannot interpolate, and finds one threshold."""
    epochs = epochs.copy().set_montage("standard_1005", match_case=False, on_missing="ignore")
    if np.isnan(epochs.info["chs"][0]["loc"][0]) or len(epochs.ch_names) < 4:
        return epochs.drop_bad(get_rejection_threshold(epochs, random_state=0, verbose=False))
    counts = [n for n in (1, 4) if n < len(epochs.ch_names)]
    repair = AutoReject(counts, cv=4, random_state=0, verbose=False)
    return repair.fit(epochs[:n_fitted]).transform(epochs)


def erp_table(folder: Path, tiny: bool) -> str:
    """Return each person's effect, and the share of the trials that is kept."""
    rows, effects = [], []
    for name in ("p300_4",) if tiny else _PEOPLE:
        raw = read_recording(folder, name).pick("eeg").filter(0.5, 45)
        epochs = cut(raw)
        results = (
            cut(denoise(raw, noise="auto", mark_bad=True)),
            *(under(epochs, volts) for volts in (100e-6, 150e-6)),
            autorejected(epochs, 40 if tiny else 400),
        )
        effects.append([effect(result) for result in results])
        shares = (len(result) / len(epochs) for result in results)
        rows.append([name, *map("{:.1f} ({:.0%})".format, effects[-1], shares)])
    rows.append(["**Mean**", *(f"{mean:.2f}" for mean in np.mean(effects, axis=0))])
    return markdown_table(["Recording", "Auto", "100 µV", "150 µV", "autoreject"], rows)


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "real-erps", erp_table(args.recordings, args.tiny))
