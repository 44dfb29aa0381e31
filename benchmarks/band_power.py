"""Measure what noise="auto" does to the power of each band."""

from pathlib import Path

import numpy as np
from common import markdown_table, parser, publish
from protocols import PEOPLE, Raw, read_eeg

from mne_mgwd import denoise
from mne_mgwd.numerics.arrays import Floats

_BANDS = {"Delta": (1, 4), "Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, 30)}


def powers(raw: Raw) -> Floats:
    """Return each band's power and theta over beta, in dB, as a mean over channels."""
    spectrum = raw.compute_psd(n_fft=round(2 * raw.info["sfreq"]), fmax=30)
    bands = [spectrum.get_data(fmin=low, fmax=high).mean(axis=1) for low, high in _BANDS.values()]
    return 10 * np.log10([*bands, bands[1] / bands[3]]).mean(axis=1)


def power_table(folder: Path, tiny: bool) -> str:
    """Return the median change over people, and its range."""
    changes = []
    for name in PEOPLE[: 1 if tiny else None : 2]:
        raw = read_eeg(folder, name, 20 if tiny else 120)
        changes.append(powers(denoise(raw, noise="auto")) - powers(raw))
    cells = (
        f"{np.median(x):+.1f} ({x.min():+.1f} to {x.max():+.1f})" for x in np.transpose(changes)
    )
    return markdown_table(["", *_BANDS, "Theta / beta"], [["Change (dB)", *cells]])


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "band-power", power_table(args.recordings, args.tiny))
