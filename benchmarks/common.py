"""What the benchmark scripts share: options, recordings and tables."""

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import mne
import numpy as np

from mne_mgwd.numerics.arrays import Floats

#: The recordings that serve as truth, and the channel type taken from each.
RECORDINGS = {
    "visual32": "eeg",
    "motor64": "eeg",
    "eeg26_1khz": "eeg",
    "eog2": "eog",
    "ecog76": "ecog",
    "ecg12": "ecg",
}
#: Input SNR in dB, and the noise's correlation between channels.
CONDITIONS = ((0, 0.0), (10, 0.0), (5, 0.5))

mne.set_log_level("error")


def parser(description: str) -> argparse.ArgumentParser:
    """Return a parser with the options that every script has."""
    found = argparse.ArgumentParser(description=description)
    found.add_argument(
        "--recordings",
        type=Path,
        default=os.environ.get("MNE_MGWD_RECORDINGS") or None,
        metavar="DIR",
        help="the folder of public recordings (default: $MNE_MGWD_RECORDINGS)",
    )
    found.add_argument("--out-dir", type=Path, default=Path("benchmark-results"), metavar="DIR")
    found.add_argument("--tiny", action="store_true", help="only check that the script runs")
    return found


def read_recording(folder: Path | None, name: str) -> mne.io.BaseRaw:
    """Load a public recording from ``folder``, or from the folder "people" beside it."""
    for place in (folder, folder.parent / "people") if folder else ():
        if (path := place / f"{name}_raw.fif").exists():
            return mne.io.read_raw_fif(path, preload=True)
    raise SystemExit(f"This needs {name}_raw.fif: pass its folder with --recordings.")


def read_truth(folder: Path | None, name: str, n_times: int = 16384) -> tuple[Floats, float]:
    """Return the start of a recording without its drift, and its sampling rate."""
    raw = read_recording(folder, name).pick(RECORDINGS.get(name, "eeg"))
    raw.filter(0.5, None, picks="all", method="iir")
    return raw.get_data()[:, :n_times], raw.info["sfreq"]


def as_raw(data: Floats, sfreq: float) -> mne.io.RawArray:
    """Wrap a copy of ``data`` as EEG."""
    return mne.io.RawArray(np.array(data), mne.create_info(len(data), sfreq, "eeg"))


@contextmanager
def replaced(replacements: dict[str, Any]) -> Iterator[None]:
    """Replace names within ``mne_mgwd`` for a block."""
    with ExitStack() as stack:
        for target, value in replacements.items():
            stack.enter_context(patch(f"mne_mgwd.{target}", value))
        yield


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    """Return a table that is aligned as text too."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(
        "| " + " | ".join(cell.ljust(w) for cell, w in zip(line, widths, strict=True)) + " |"
        for line in lines
    )


def publish(out_dir: Path, name: str, text: str) -> None:
    """Print ``text``, and write it to ``name.md``."""
    out_dir.mkdir(parents=True, exist_ok=True)
    (out_dir / f"{name}.md").write_text(text + "\n", encoding="utf-8")
    print(f"\n{name}\n\n{text}", flush=True)
