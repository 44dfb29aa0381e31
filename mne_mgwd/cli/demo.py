"""``mne-mgwd demo``: denoise simulated recordings whose truth is known."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import mne

from ..api import denoise
from ..denoise_log import records_of
from ..files import staged
from ..log.summary import summary_lines
from ..simulation import output_snr, simulate_raw
from .study.steps import Result, write_report

_RECIPE = """The recipe, on simulated EEG with artifacts, hiss and a dead channel:
  clean, log = mne_mgwd.denoise(raw, noise="auto", mark_bad=True, return_log=True)"""
_FILES = [f"demo_auto_{role}_raw.fif" for role in ("noisy", "truth", "denoised")]


def run_demo(out_dir: Path, overwrite: bool) -> str:
    """Write the demo's files to ``out_dir``, and return the results in words."""
    report = out_dir / "demo_report.html"
    if not overwrite and any((out_dir / name).exists() for name in (*_FILES, report.name)):
        raise FileExistsError(
            f"{out_dir} holds an earlier demo; pass --overwrite, or use another --out-dir"
        )
    mpl.use("agg")
    out_dir.mkdir(parents=True, exist_ok=True)
    print(_RECIPE, "The first run compiles, which later runs skip.\n", sep="\n", flush=True)
    with mne.use_log_level("error"), staged(report) as draft:
        noisy, truth = _mixed()
        clean, log = denoise(noisy, noise="auto", mark_bad=True, return_log=True)
        for raw, name in zip((noisy, truth, clean), _FILES, strict=True):
            raw.save(draft.with_name(name))
        write_report(draft, {"The recipe": Result(noisy, clean, records_of(log))}, "simulated EEG")
    return "\n".join(
        [
            *summary_lines([step.provenance for step in log.steps]),
            f"\nSNR: {_snr(truth, noisy):.1f} dB before, {_snr(truth, clean):.1f} dB after",
            "That is the power of the truth over that of the error: 10 dB more is a tenth of it.",
            f"Wrote the recordings and {report}",
        ]
    )


def _mixed() -> tuple[mne.io.RawArray, mne.io.RawArray]:
    """Return a recording with work for "auto", and its truth."""
    noisy, truth = simulate_raw(noise="artifacts")
    hissing, quiet = simulate_raw(noise="sensor", snr=10)
    noisy["eeg"] = noisy.get_data("eeg") + hissing.get_data("eeg") - quiet.get_data("eeg")
    noisy["CP1"] = 0.0
    return noisy, truth


def _snr(truth: Any, raw: Any) -> float:
    return float(output_snr(truth.get_data("eeg").ravel(), raw.get_data("eeg").ravel()).mean())
