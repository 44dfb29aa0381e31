"""Give every input a job, and an output that no other input has."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...log.sidecar import owner_of, read_sidecar
from ..bids.tree import derivative_path
from ..formats.inputs import Input
from .job import Job, Request
from .names import output_stem


def plan_files(inputs: Sequence[Input], request: Request) -> list[Job]:
    """Return one job for each recording, in the order given."""
    out_dir, given = request.out_dir, {item.path.resolve() for item in inputs}
    inputs = _without_later_parts(inputs)
    uses = Counter(output_stem(item.path, item.is_epochs).casefold() for item in inputs)
    jobs = []
    for item in inputs:
        tag = hashlib.sha256(os.fsencode(item.path)).hexdigest()[:6]
        plain, tagged = (
            out_dir / f"{output_stem(item.path, item.is_epochs, t)}.fif" for t in ("", tag)
        )
        owner = owner_of(plain)
        is_free = owner is None and uses[plain.stem.casefold()] == 1 and owner_of(tagged) is None
        targets = (plain, tagged) if is_free or owner == item.path else (tagged,)
        jobs.append(Job(item, targets, request, is_protected=targets[0].resolve() in given))
    # A pattern that matches the output folder also matches an earlier run's results.
    done = [(job, read_sidecar(job.targets[0])) for job in jobs]
    results = {
        file for j, s in done if s and s["source"]["path"] == str(j.source) for file in s["outputs"]
    }
    return [job for job in jobs if job.source.resolve() not in results]


def plan_derivative(inputs: Sequence[Input], root: Path, request: Request) -> list[Job]:
    """Return one job for each recording of the BIDS data set at ``root``."""
    return [
        Job(item, (derivative_path(item.path, root, request.out_dir),), request)
        for item in _without_later_parts(inputs)
    ]


def _without_later_parts(inputs: Sequence[Input]) -> list[Input]:
    """Leave out the files that are read through another input."""
    later = {file.resolve() for item in inputs for file in (*item.parts[1:], *item.companions)}
    return [item for item in inputs if item.path.resolve() not in later]
