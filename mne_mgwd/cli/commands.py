"""Carry out a parsed command."""

import argparse
import hashlib
import sys
from collections import Counter
from pathlib import Path

import matplotlib as mpl
import mne
from tqdm import tqdm

from ..core.settings import NOISES, Settings
from .demo import run_demo
from .study.execute import on_cluster, on_cores
from .study.job import Request
from .study.plan import plan_jobs
from .study.reading import inspect
from .study.summary import write_summary


def run_command(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    mpl.use("agg")
    try:
        if args.command == "demo":
            with mne.use_log_level("error"):
                print(run_demo(args.out_dir, args.overwrite))
            return 0
        return _denoise_files(args)
    except (OSError, ValueError, ImportError) as error:
        print(f"mne-mgwd: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mne-mgwd: interrupted; the same command goes on from here", file=sys.stderr)
        return 130


def _denoise_files(args: argparse.Namespace) -> int:
    request = _request(args)
    args.out_dir.mkdir(parents=True, exist_ok=True)
    jobs = plan_jobs(args.files, args.out_dir, request)
    running = on_cluster(jobs, args.scheduler) if args.scheduler else on_cores(jobs, args.jobs)
    outcomes = []
    for outcome in tqdm(running, total=len(jobs), unit="file", disable=None):
        outcomes.append(outcome)
        detail = outcome.reason or f"wrote {outcome.job.target.name}"
        line = f"[{len(outcomes)}/{len(jobs)}] {outcome.status} {outcome.job.source}: {detail}"
        tqdm.write(line, sys.stderr if outcome.status == "failed" else sys.stdout)
        for warning in outcome.warnings:
            tqdm.write(f"    {warning}")
    counts = Counter(outcome.status for outcome in outcomes)
    summary = write_summary(args.out_dir, outcomes)
    print(", ".join(f"{n} {status}" for status, n in sorted(counts.items())) + f"; see {summary}")
    return int("failed" in counts)


def _request(args: argparse.Namespace) -> Request:
    checked = Settings.checked(
        args.noise if args.noise in NOISES else None,
        args.method,
        args.wavelet,
        args.level,
        args.window,
        args.pfa,
    )
    if args.jobs == 0:
        raise ValueError("--jobs must be positive, or -1 for all cores")
    names = ("picks", "method", "groups", "wavelet", "level", "window", "pfa", "skip_by_annotation")
    options = {name: getattr(args, name) for name in names}
    settings = dict(
        options, noise_cov=None, wavelet=checked.wavelet if args.wavelet == "auto" else args.wavelet
    )
    if args.noise not in NOISES:
        options["noise"] = source = inspect(Path(args.noise).absolute())
        if not source.path.is_file():
            raise ValueError(f"--noise must be {', '.join(NOISES)} or a file, got {args.noise!r}")
        digest = hashlib.sha256(b"".join(part.read_bytes() for part in source.parts)).hexdigest()
        settings |= {"noise": "recording", "noise_recording": digest}
    elif args.noise != "white":
        options["noise"] = settings["noise"] = args.noise
    if args.noise_cov is not None:
        settings["noise_cov"] = hashlib.sha256(args.noise_cov.read_bytes()).hexdigest()
        try:
            options["noise_cov"] = mne.read_cov(args.noise_cov, verbose="error")
        except Exception as error:
            raise ValueError(
                f"--noise-cov {args.noise_cov} is not a covariance ({error}); pass a -cov.fif file"
            ) from None
    return Request(
        options, settings, args.report, args.overwrite, "info" if args.verbose else "error"
    )
