"""``mne-mgwd demo``: denoise simulated recordings whose truth is known."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import mne

from ..api import denoise
from ..denoise_log import records_of
from ..files import staged
from ..simulation import output_snr, simulate_raw
from .study.steps import Result, write_report

#: How the files of each kind of noise start.
_PREFIXES = {
    "auto": "demo_auto",
    "white": "demo",
    "artifacts": "demo_artifacts",
    "sensor": "demo_sensor",
}
_LABELS = {
    "auto": "mixed noise",
    "white": "white noise",
    "artifacts": "artifacts",
    "sensor": "sensor noise",
}
_LEGEND = (
    "SNR is the power of the simulated truth over that of the error: 10 dB more is a tenth of the\n"
    'error. "Total" pools the channels. method="paper" is the published method that we extend.'
)
_ROLES = ("noisy", "truth", "denoised")


def run_demo(out_dir: Path, overwrite: bool) -> str:
    """Write the demo's files to ``out_dir``, and return a table of the results."""
    report = out_dir / "demo_report.html"
    names = {
        noise: [f"{start}_{role}_raw.fif" for role in _ROLES] for noise, start in _PREFIXES.items()
    }
    if not overwrite and any((out_dir / n).exists() for n in sum(names.values(), [report.name])):
        raise FileExistsError(
            f"{out_dir} holds an earlier demo; pass --overwrite, or use another --out-dir"
        )
    mpl.use("agg")
    out_dir.mkdir(parents=True, exist_ok=True)
    lines, steps = [], {}
    with mne.use_log_level("error"), staged(report) as draft:
        for noise, files in names.items():
            noisy, truth = _mixed() if noise == "auto" else simulate_raw(noise=noise)
            clean, log = denoise(noisy, noise=noise, return_log=True)
            for raw, name in zip((noisy, truth, clean), files, strict=True):
                raw.save(draft.with_name(name))
            steps[f"Removing {_LABELS[noise]}"] = Result(noisy, clean, records_of(log))
            results = {"before": noisy}
            if noise == "white":
                results['after, method="paper"'] = denoise(noisy, method="paper")
                results['after, method="adaptive"'] = clean
            else:
                results[f'after, noise="{noise}"'] = clean
            lines += _table(noise, truth, results)
            lines += [f"{n} was {c['cause']}: {c['action']}" for n, c in log.bad_channels.items()]
            lines.append("")
        write_report(draft, steps, "simulated EEG and EOG")
    lines.append(_LEGEND)
    return "\n".join([*lines, f"Wrote the recordings and {report}"])


def _mixed() -> tuple[mne.io.RawArray, mne.io.RawArray]:
    """Return a recording with work for each step of "auto", and its truth."""
    noisy, truth = simulate_raw(noise="artifacts")
    hissing, quiet = simulate_raw(noise="sensor", snr=10)
    noisy["eeg"] = noisy.get_data("eeg") + hissing.get_data("eeg") - quiet.get_data("eeg")
    noisy["CP1"] = 0.0
    return noisy, truth


def _table(noise: str, truth: Any, results: dict[str, Any]) -> list[str]:
    # Channels that no artifact reaches would make a mean over channels infinite.
    is_pooled = noise in ("artifacts", "auto")
    kinds = ["eeg", "eog"] if noise == "white" else ["eeg"]
    title = f"{'Total ' * is_pooled}SNR (dB), {_LABELS[noise]}"
    lines = [f"{title:28}" + "".join(f"{kind.upper():>7}" for kind in kinds)]
    for label, raw in results.items():
        pairs = ([truth.get_data(kind), raw.get_data(kind)] for kind in kinds)
        snrs = (output_snr(*(x.ravel() if is_pooled else x for x in pair)).mean() for pair in pairs)
        lines.append(f"{label:28}" + "".join(f"{snr:7.1f}" for snr in snrs))
    return lines
