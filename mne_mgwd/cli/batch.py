"""``mne-mgwd denoise`` and ``mne-mgwd bids``: from the options to the last line of output."""

import argparse
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from ..summaries.folder import Outcome, write_summaries
from ..summaries.wording import as_flags
from .bids.dataset import list_left_out, start_dataset
from .bids.sidecars import INSTALL, has_mne_bids
from .bids.tree import find_recordings, is_empty_room
from .shell import expanded
from .study.execute import clear_drafts, on_cluster, on_cores
from .study.plan import Job, plan_derivative, plan_files
from .study.request import EMPTY_ROOM, Request
from .study.workers import Workers


def run(args: argparse.Namespace) -> int:
    """Denoise the files or the data set, and return the exit status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be positive, or -1 for all cores")
    jobs: list[Job] = []
    outcomes: dict[Path, Outcome] = {}
    try:
        with closing(Workers(args.jobs)) as workers:
            request = Request(args, workers)
            if request.is_derivative:
                paths = _recordings_of_dataset(args)
                start_dataset(args.bids_dir, request.out_dir)
                request.rooms = list(filter(is_empty_room, paths))
                jobs = plan_derivative(workers.inspect(paths), args.bids_dir, request)
            else:
                request.out_dir.mkdir(parents=True, exist_ok=True)
                jobs = plan_files(workers.inspect(expanded(args.files)), request)
            ends = on_cluster(jobs, args.scheduler) if args.scheduler else on_cores(jobs, workers)
            for job, outcome in tqdm(ends, total=len(jobs), unit="file", disable=None):
                outcomes[job.source] = outcome
                _announce(f"[{len(outcomes)}/{len(jobs)}]", job, outcome)
    finally:
        settled = {source for source, outcome in outcomes.items() if outcome.status != "failed"}
        clear_drafts([job for job in jobs if job.source not in settled])
        written = write_summaries(request.out_dir, outcomes, args.report) if outcomes else []
    if request.is_derivative:
        names = list_left_out(args.bids_dir, request.out_dir, args.participant_label)
        if names:
            more = ", ..." if len(names) > 5 else ""
            print(f"left out of the derivative: {', '.join(names[:5])}{more}")
    counts = Counter(outcome.status for outcome in outcomes.values())
    totals = ", ".join(f"{n} {status}" for status, n in sorted(counts.items()))
    print(f"{totals}; see {' and '.join(map(str, written))}")
    return int("failed" in counts)


def _recordings_of_dataset(args: argparse.Namespace) -> list[Path]:
    if not has_mne_bids():
        raise ImportError(f"the bids command needs mne-bids: {INSTALL}")
    wanted = {"sub": args.participant_label, "ses": args.session_label, "task": args.task_label}
    found = find_recordings(args.bids_dir, wanted | {"datatype": args.datatype})
    if EMPTY_ROOM in (args.noise or ()):
        found = [path for path in found if not is_empty_room(path)]
        if not found:
            raise ValueError("only empty rooms are selected, and they are the noise; select others")
    return found


def _announce(count: str, job: Job, outcome: Outcome) -> None:
    has_highpass = bool(job.request.highpass)
    line = f"{count} {outcome.status} {job.source}: {as_flags(outcome.detail, has_highpass)}"
    tqdm.write(line, sys.stderr if outcome.status == "failed" else sys.stdout)
    for warning in outcome.warnings:
        tqdm.write(f"    {as_flags(warning, has_highpass)}")
    sys.stdout.flush()
