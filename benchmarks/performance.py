"""Time and memory, beside other denoisers."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import mne
import numpy as np
import peers
from common import as_raw, markdown_table, parser, publish
from mne_denoise.asr import ASR
from protocols import read_eeg, with_data
from scipy import signal

from mne_mgwd import denoise
from mne_mgwd.pipeline import steps

METHODS = ("paper", "adaptive")
MEG = ["grad", "grad", "mag"] * 102
KINDS = {method: {"method": method} for method in METHODS} | {
    noise: {"noise": noise} for noise in ("artifacts", "sensor", "auto")
}
# The worker is the command's only child. A fresh parent keeps other children out of the count.
_PEAK_OF_WORKER = """
import resource, sys
from mne_mgwd.cli import main
assert main(sys.argv[1:]) == 0
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_CPU_OF_CALL = """
import sys, time, mne, mne_mgwd
raw = mne.io.read_raw(sys.argv[1], preload=True, verbose="error")
start = time.process_time()
mne_mgwd.denoise(raw, noise="auto", verbose="error")
print(time.process_time() - start)
"""


def simulate(
    n_channels: int, seconds: float, sfreq: float, types: str | list[str] = "eeg"
) -> mne.io.RawArray:
    """Return slow sources, a quarter as many as the channels, in white noise."""
    rng, n_times = np.random.default_rng(0), round(seconds * sfreq)
    sources = signal.lfilter([1], [1, -0.98], rng.standard_normal((n_channels // 4, n_times)))
    data = rng.standard_normal((n_channels, n_channels // 4)) @ sources
    for row in data:
        row += 4 * rng.standard_normal(n_times)
    data *= 1e-6
    return mne.io.RawArray(data, mne.create_info(n_channels, sfreq, types))


def best_time(job: Callable[[], Any], repeats: int) -> float:
    """Return the shortest of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(jobs: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Time the jobs in turn, so that a slow spell of the machine meets them all."""
    times = [[best_time(job, 1) for job in jobs.values()] for _ in range(rounds)]
    return dict(zip(jobs, np.min(times, axis=0).tolist(), strict=True))


def compare(raw: mne.io.RawArray, rounds: int) -> str:
    """Time each denoiser on ``raw``."""
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    jobs = {"`raw.copy().filter(1, 40)`": lambda: raw.copy().filter(1, 40)}
    for method in METHODS:
        jobs[f"MGWD, {method}"] = partial(denoise, raw, method=method)
        jobs[f"MGWD, {method}, `n_jobs=1`"] = partial(denoise, raw, method=method, n_jobs=1)
    for noise in ("artifacts", "sensor"):
        jobs[f'MGWD, `noise="{noise}"`'] = partial(denoise, raw, noise=noise)
    jobs["scikit-image `denoise_wavelet`"] = partial(peers.bayes_shrink, data)
    jobs["meegkit SNS"] = partial(peers.sensor_noise_suppression, data)
    seconds = best_times(jobs, rounds)
    cut = partial(peers.temporal_projection, data[:, : data.shape[1] // 20], sfreq)
    seconds["MNE OTP (a twentieth of the data, × 20)"] = 20 * best_time(cut, 1)
    return times_table(seconds)


def on_real_eeg(folder: Path, size: float, rounds: int) -> str:
    """Time each kind of noise on real EEG, where artifacts are found, beside ASR."""
    raw = read_eeg(folder, "p300_64_session10", 220 * max(size, 0.1), None)
    raw = with_data(raw, np.tile(raw.get_data(), 3))
    jobs = {"`raw.copy().filter(1, 40)`": lambda: raw.copy().filter(1, 40)}
    for noise in ("white", "artifacts", "sensor", "auto"):
        jobs[f'MGWD, `noise="{noise}"`'] = partial(denoise, raw, noise=noise)
    asr = best_time(lambda: ASR(cutoff=20).fit(raw).transform(raw), 1)
    return times_table(best_times(jobs, rounds) | {"mne-denoise ASR (one run)": asr})


def step_times(raw: mne.io.RawArray) -> dict[str, float]:
    """Return the CPU seconds of ``"auto"``, and from the start of each step to that of the next."""
    starts, fit = {}, steps.fit

    def noted(data: Any, step: Any, *args: Any) -> Any:
        starts[f"of which `{step.kind.name}`"] = time.process_time()
        return fit(data, step, *args)

    with mock.patch.object(steps, "fit", noted):
        first = time.process_time()
        denoise(raw, noise="auto")
        last = time.process_time()
    spans = np.diff([*starts.values(), last]).tolist()
    return {"Later calls": last - first} | dict(zip(starts, spans, strict=True))


def first_call(folder: Path, size: float, rounds: int) -> str:
    """Tabulate the CPU time of ``"auto"`` in new processes, and by step once it has run."""
    raw, seconds = read_eeg(folder, "motor64", 125 * max(size, 0.2), None), {}
    with tempfile.TemporaryDirectory() as empty:
        raw.save(file := Path(empty, "first_raw.fif"))
        env = os.environ | {"NUMBA_CACHE_DIR": empty, "OMP_NUM_THREADS": "1"}
        for name in ("First call, empty cache", "First call, filled cache") if size == 1 else ():
            command = [sys.executable, "-c", _CPU_OF_CALL, str(file)]
            seconds[name] = float(subprocess.check_output(command, env=env))
    seconds |= min((step_times(raw) for _ in range(rounds)), key=lambda s: s["Later calls"])
    return markdown_table(["Call", "CPU seconds"], [[k, f"{v:.2f}"] for k, v in seconds.items()])


def times_table(seconds: dict[str, float]) -> str:
    """Tabulate times, and their ratios to the first."""
    unit = next(iter(seconds.values()))
    rows = [[name, f"{value:.2f}", f"{value / unit:.1f}"] for name, value in seconds.items()]
    return markdown_table(["Method", "Seconds", "× filter"], rows)


def scaling(size: float, rounds: int) -> str:
    """Time other shapes of data."""
    cases = {
        "32 channels, 250 Hz, 1 min": lambda: simulate(32, 60 * size, 250),
        "64 channels, 1 kHz, 10 min": lambda: simulate(64, 600 * size, 1000),
        "64 channels, 1 kHz, 30 min": lambda: simulate(64, 1800 * size, 1000),
        "64 channels, 1 kHz, 90 min": lambda: simulate(64, 5400 * size, 1000),
        "256 channels, 1 kHz, 2 min": lambda: simulate(256, 120 * size, 1000),
        "306 MEG channels, 1 kHz, 2 min": lambda: simulate(306, 120 * size, 1000, MEG),
        "32 channels, 250 Hz, 2000 epochs of 1 s": lambda: mne.make_fixed_length_epochs(
            simulate(32, 2000 * size, 250), 1, preload=True
        ),
    }
    rows, kinds = [], (*METHODS, "auto")
    for name, make in list(cases.items())[:: 1 if size == 1 else len(cases) - 1]:
        inst = make()
        jobs = {kind: partial(denoise, inst, **KINDS[kind]) for kind in kinds}
        rows.append([name, *(f"{x:.1f}" for x in best_times(jobs, rounds).values())])
    return markdown_table(["Data", *(f"{kind} (s)" for kind in kinds)], rows)


def extra_memory(raw: mne.io.RawArray, options: dict[str, str]) -> str:
    """Return the peak beyond input and output, over the size of the data."""
    tracemalloc.start()
    denoise(raw, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / (8 * len(raw.ch_names) * raw.n_times) - 1:.2f} × the data"


def command_memory(seconds: float, kinds: dict[str, dict[str, str]]) -> list[str]:
    """Return the peak resident memory of the command's worker, and the time, for each kind."""
    cells = []
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "long_raw.fif")
        simulate(32, seconds, 500).save(source)
        for options in kinds.values():
            words = ["denoise", source, "--out-dir", Path(folder, "out"), "--overwrite"]
            words += [f"--{name}={value}" for name, value in options.items()]
            start = time.perf_counter()
            output = subprocess.check_output([sys.executable, "-c", _PEAK_OF_WORKER, *words])
            cells.append(
                f"{int(output.split()[-1]) * 1.024e-3:.0f} MB, {time.perf_counter() - start:.0f} s"
            )
    return cells


def memory(raw: mne.io.RawArray, size: float) -> str:
    """Tabulate the memory of each kind, in memory and through the command."""
    kinds = KINDS if size == 1 else dict(list(KINDS.items())[-1:])
    rows = [
        ["In memory, 64 channels, 1 kHz, 10 min", *(extra_memory(raw, k) for k in kinds.values())]
    ]
    for minutes in (24, 240) if size == 1 else (24,):
        cells = command_memory(60 * minutes * size, kinds)
        rows.append([f"Command, 32 channels, 500 Hz, {minutes} min", *cells])
    return markdown_table(["Case", *kinds], rows)


def main() -> None:
    """Print the tables."""
    args = parser(__doc__).parse_args()
    size, rounds = (0.02, 1) if args.tiny else (1, 5)
    raw = simulate(64, 600 * size, 1000)
    denoise(as_raw(raw.get_data(stop=1000), 1000))
    publish(args.out_dir, "performance-speed", compare(raw, rounds))
    publish(args.out_dir, "performance-real", on_real_eeg(args.recordings, size, rounds))
    publish(args.out_dir, "performance-first", first_call(args.recordings, size, rounds))
    publish(args.out_dir, "performance-scaling", scaling(size, min(rounds, 2)))
    publish(args.out_dir, "performance-memory", memory(raw, size))


if __name__ == "__main__":
    main()
