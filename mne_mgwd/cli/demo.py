"""``mne-mgwd demo``: denoise a simulated recording whose truth is known."""

from pathlib import Path

from ..api import denoise
from ..denoise_log import record_of
from ..files import staged
from ..simulation import output_snr, simulate_raw
from .study.steps import Step, write_report

_FILES = ("report.html", "noisy_raw.fif", "truth_raw.fif", "denoised_raw.fif")


def run_demo(out_dir: Path, overwrite: bool) -> str:
    """Write the demo's files to ``out_dir``, and return a table of the results."""
    report, *recordings = (out_dir / f"demo_{name}" for name in _FILES)
    if not overwrite and any(path.exists() for path in (report, *recordings)):
        raise FileExistsError(
            f"{out_dir} holds an earlier demo; pass --overwrite, or use another --out-dir"
        )
    noisy, truth = simulate_raw()
    clean, log = denoise(noisy, return_log=True)
    results = {"before": noisy, 'after, method="paper"': denoise(noisy, method="paper")}
    results['after, method="adaptive"'] = clean

    out_dir.mkdir(parents=True, exist_ok=True)
    with staged(report) as draft:
        for raw, path in zip((noisy, truth, clean), recordings, strict=True):
            raw.save(draft.with_name(path.name))
        write_report(draft, [Step(noisy, clean, record_of(log))], "simulated EEG and EOG")

    lines = [f"{'SNR (dB)':26}{'EEG':>7}{'EOG':>7}"]
    for label, raw in results.items():
        snrs = (output_snr(truth.get_data(k), raw.get_data(k)).mean() for k in ("eeg", "eog"))
        lines.append(f"{label:26}" + "".join(f"{snr:7.1f}" for snr in snrs))
    return "\n".join([*lines, f"Wrote the recordings and {report}"])
