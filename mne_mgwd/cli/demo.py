"""``mne-mgwd demo``: denoise simulated recordings whose truth is known."""

import argparse

import matplotlib as mpl
import mne

from ..api import denoise
from ..files import staged
from ..log.summary import summary_lines
from ..report import write_report
from ..simulation import output_snr, simulate_raw

_RECIPE = """The recipe, on simulated EEG with artifacts, hiss and a dead channel:
  clean, log = mne_mgwd.denoise(raw, noise="auto", mark_bad=True, return_log=True)"""
_FILES = [f"demo_auto_{role}_raw.fif" for role in ("noisy", "truth", "denoised")]


def run(args: argparse.Namespace) -> int:
    """Write the demo's files, print the results, and return the exit status."""
    out_dir, report = args.out_dir, args.out_dir / "demo_report.html"
    if not args.overwrite and any((out_dir / name).exists() for name in (*_FILES, report.name)):
        raise FileExistsError(
            f"{out_dir} holds an earlier demo; pass --overwrite, or use another --out-dir"
        )
    mpl.use("agg")
    out_dir.mkdir(parents=True, exist_ok=True)
    print(_RECIPE, "The first run compiles, which later runs skip.\n", sep="\n", flush=True)
    with mne.use_log_level("error"), staged(report) as draft:
        noisy, truth = simulate_raw(noise="artifacts")
        hissing, quiet = simulate_raw(noise="sensor", snr=10)
        noisy["eeg"] = noisy.get_data("eeg") + hissing.get_data("eeg") - quiet.get_data("eeg")
        noisy["CP1"] = 0.0
        clean, log = denoise(noisy, noise="auto", mark_bad=True, return_log=True)
        for raw, name in zip((noisy, truth, clean), _FILES, strict=True):
            raw.save(draft.with_name(name))
        write_report(draft, "simulated EEG", noisy, clean, log, title="The recipe")
    true, *others = (raw.get_data("eeg").ravel() for raw in (truth, noisy, clean))
    before, after = (output_snr(true, other).mean() for other in others)
    print(*summary_lines([step.provenance for step in log.steps]), sep="\n")
    print(f"\nSNR: {before:.1f} dB before, {after:.1f} dB after")
    print("That is the power of the truth over that of the error: 10 dB more is a tenth of it.")
    print(f"Wrote the recordings and {report}")
    return 0
