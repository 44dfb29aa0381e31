"""``mne-mgwd denoise`` and ``mne-mgwd bids``: from the options to the last line of output."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ..summaries.folder import write_summaries
from ..summaries.wording import as_flags
from .bids.companions import list_left_out
from .bids.dataset import start_dataset
from .bids.reading import INSTALL, has_mne_bids
from .bids.tree import find_recordings, is_empty_room
from .options import make_request
from .shell import expanded
from .study.execute import clear_drafts, inspect_all, on_cluster, on_cores
from .study.job import EMPTY_ROOM, Job, Outcome
from .study.plan import plan_derivative, plan_files
from .study.workers import Workers


def run(args: argparse.Namespace) -> int:
    """Denoise the files or the data set, and return the exit status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be positive, or -1 for all cores")
    jobs: list[Job] = []
    outcomes: dict[Path, tuple[str, str]] = {}
    try:
        with closing(Workers(args.jobs)) as workers:
            request = make_request(args, workers)
            if request.is_derivative:
                inputs = inspect_all(_recordings_of_dataset(args), workers)
                start_dataset(args.bids_dir, request.out_dir)
                rooms = tuple(item.path for item in inputs if is_empty_room(item.path))
                request = replace(request, rooms=rooms)
                jobs = plan_derivative(inputs, args.bids_dir, request)
            else:
                request.out_dir.mkdir(parents=True, exist_ok=True)
                jobs = plan_files(inspect_all(expanded(args.files), workers), request)
            ends = on_cluster(jobs, args.scheduler) if args.scheduler else on_cores(jobs, workers)
            for outcome in _announced(ends, len(jobs), bool(request.highpass)):
                outcomes[outcome.source] = outcome.status, outcome.detail
    finally:
        settled = {source for source, (status, _) in outcomes.items() if status != "failed"}
        clear_drafts([job for job in jobs if job.source not in settled])
        written = write_summaries(request.out_dir, outcomes, args.report) if outcomes else []
    if request.is_derivative and (
        names := list_left_out(args.bids_dir, request.out_dir, args.participant_label)
    ):
        print(f"left out of the derivative: {', '.join(names[:5])}{', ...' * (len(names) > 5)}")
    counts = Counter(status for status, _ in outcomes.values())
    totals = ", ".join(f"{n} {status}" for status, n in sorted(counts.items()))
    print(f"{totals}; see {' and '.join(map(str, written))}")
    return int("failed" in counts)


def _recordings_of_dataset(args: argparse.Namespace) -> list[Path]:
    if not has_mne_bids():
        raise ImportError(f"the bids command needs mne-bids: {INSTALL}")
    wanted = {
        "sub": args.participant_label,
        "ses": args.session_label,
        "task": args.task_label,
        "datatype": args.datatype,
    }
    found = find_recordings(args.bids_dir, wanted)
    if EMPTY_ROOM in (args.noise or ()):
        found = [path for path in found if not is_empty_room(path)]
        if not found:
            raise ValueError("only empty rooms are selected, and they are the noise; select others")
    return found


def _announced(running: Iterator[Outcome], n_jobs: int, has_highpass: bool) -> Iterator[Outcome]:
    for number, outcome in enumerate(tqdm(running, total=n_jobs, unit="file", disable=None), 1):
        detail, *warnings = (as_flags(t, has_highpass) for t in (outcome.detail, *outcome.warnings))
        line = f"[{number}/{n_jobs}] {outcome.status} {outcome.source}: {detail}"
        tqdm.write(line, sys.stderr if outcome.status == "failed" else sys.stdout)
        for warning in warnings:
            tqdm.write(f"    {warning}")
        sys.stdout.flush()
        yield outcome
