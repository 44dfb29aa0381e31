"""Score "mains", "heart" and "steady" beside the tools that a lab would use for each."""

from pathlib import Path

import mne
import numpy as np
from common import markdown_table, parser, publish, read_recording
from meegkit.dss import dss_line
from protocols import Raw, noise_record, read_eeg, with_data
from scipy import ndimage, signal
from skimage.restoration import denoise_tv_chambolle

from mne_mgwd import denoise
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import output_snr

_MAINS = {"tehran_c05": 50, "santafe_s02": 50, "n170_muse_s1": 60, "motor64": 60}
_HEARTS = ("visual32", "kyiv_s07", "santafe_s06", "tehran_c05")
_BACKGROUNDS = ("kyiv_s07", "kyiv_s13", "eyesclosed64")


def mains_table(folder: Path, tiny: bool) -> str:
    """Return the highest peak and the deepest hole within 1 Hz of real mains."""
    rows = []
    for name, line in list(_MAINS.items())[: 1 if tiny else None]:
        raw = read_eeg(folder, name, 58, None, 1)
        sfreq = raw.info["sfreq"]
        zapped = dss_line(raw.get_data().T, line, sfreq, nremove=len(raw.ch_names) // 8 + 1)[0].T
        results = raw, denoise(raw, noise="mains"), raw.copy().notch_filter(line)
        data = np.array([*(result.get_data() for result in results), zapped])
        freqs, power = signal.welch(data, sfreq, nperseg=round(4 * sfreq))
        away = np.abs(freqs - line)
        flanks = np.median(power[0][:, (away > 2) & (away < 5)], axis=1, keepdims=True)
        near = 10 * np.log10(power[..., away <= 1] / flanks)
        rows.append([name, *(f"{x.max():+.0f} / {np.median(x.min(axis=1)):+.0f}" for x in near)])
    return markdown_table(["Peak / hole (dB)", "Before", "Mains", "Notch", "ZapLine"], rows)


def with_heart(folder: Path, raw: Raw) -> tuple[Raw, Floats]:
    """Add the far field of a real ECG, and one of its leads as a channel."""
    ecg = read_recording(folder, "ecg12").filter(0.7, 40, picks="all")
    leads = ecg.resample(raw.info["sfreq"]).get_data()
    leads = np.tile(leads, raw.n_times // leads.shape[1] + 1)[:, : raw.n_times]
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    field = places @ np.linalg.svd(leads, full_matrices=False)[0][:, :3].T @ leads
    field *= 7 * np.median(np.abs(raw.get_data())) / np.abs(field).max()
    lead = mne.io.RawArray(leads[[8]], mne.create_info(["ECG"], raw.info["sfreq"], "ecg"))
    return with_data(raw, raw.get_data() + field).add_channels([lead], True), field


def heart_table(folder: Path, tiny: bool) -> str:
    """Return by how much the error falls, which includes whatever else is removed."""
    rows = []
    for name in _HEARTS[: 1 if tiny else None]:
        raw = read_eeg(folder, name, 30 if tiny else 120)
        given, field = with_heart(folder, raw)
        ica = mne.preprocessing.ICA(len(raw.ch_names) - 2, method="picard", random_state=0)
        scores = ica.fit(given, "eeg").find_bads_ecg(given, method="correlation")[1]
        projs = mne.preprocessing.compute_proj_ecg(given, n_eeg=1, reject=None, no_proj=True)[0]
        results = (
            denoise(given, noise="heart"),
            denoise(given.copy().pick("eeg"), noise="heart"),
            ica.apply(given.copy(), exclude=[np.abs(scores).argmax()]),
            given.copy().add_proj(projs).apply_proj(),
        )
        errors = (np.sum((x.get_data("eeg") - raw.get_data()) ** 2) for x in results)
        rows.append([name, *(f"{10 * np.log10(np.sum(field**2) / e):+.1f}" for e in errors)])
    return markdown_table(["Gain (dB)", "Heart", "Without the ECG", "ICA", "SSP"], rows)


def eog_table(folder: Path, tiny: bool) -> str:
    """Return the gain on known gaze, beside filters whose setting is tuned on the truth."""
    rows, rng = [], np.random.default_rng(0)
    for name in _BACKGROUNDS[: 1 if tiny else None]:
        eeg = read_eeg(folder, name, 10 if tiny else 60, highpass=2).resample(250)
        eeg = eeg.get_data(["F7", "Fz"]) - eeg.get_data(["F8", "Cz"])
        muscle = noise_record(folder, "ma", 250)[: eeg.size].reshape(eeg.shape)
        muscle = mne.filter.filter_data(muscle, 250, 10, None)
        held = np.repeat(rng.normal(0, 70, (2, 200)), rng.integers(80, 300, 200), axis=1)
        truth = ndimage.uniform_filter1d(held[:, : eeg.shape[1]], 10)
        x = truth + sum(6 * z / z.std(axis=1, keepdims=True) for z in (eeg, muscle))
        raw = mne.io.RawArray(1e-6 * x, mne.create_info(2, 250, "eog"))
        candidates = (
            [1e6 * denoise(raw, noise="steady").get_data()],
            [mne.filter.filter_data(x, 250, None, hz) for hz in (10, 15, 20, 30, 45)],
            [ndimage.median_filter(x, (1, n)) for n in (9, 15, 25, 41, 61)],
            [
                denoise_tv_chambolle(x, weight, 1e-6, 2000, channel_axis=0)
                for weight in (10, 20, 40, 80, 160)
            ],
        )
        best = (max(output_snr(truth, y).mean() for y in some) for some in candidates)
        rows.append([name, *(f"{snr - output_snr(truth, x).mean():+.1f}" for snr in best)])
    return markdown_table(["Gain (dB)", "Steady", "Low-pass", "Median", "Total variation"], rows)


def main() -> None:
    """Print the three tables."""
    args = parser(__doc__).parse_args()
    for name, table in (("mains", mains_table), ("heart", heart_table), ("eog", eog_table)):
        publish(args.out_dir, f"other-{name}", table(args.recordings, args.tiny))


if __name__ == "__main__":
    main()
