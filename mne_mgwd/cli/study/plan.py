"""Give every input a job, and an output that no other input has."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .job import Job, Request, read_sidecar
from .names import output_stem
from .reading import inspect


def plan_jobs(files: Sequence[Path], out_dir: Path, request: Request) -> list[Job]:
    """Return one job for each distinct file, in the order given."""
    # Links are not followed: DataLad's point to names that say nothing.
    sources = list(dict.fromkeys(Path(os.path.abspath(file)) for file in files))  # noqa: PTH100
    out_dir, inputs = out_dir.resolve(), {source.resolve() for source in sources}
    found = {source: inspect(source) for source in sources}
    # The later parts of a split FIF file are read through the first.
    continued = {part.resolve() for item in found.values() for part in item.parts[1:]}
    sources = [source for source in sources if source.resolve() not in continued]
    uses = Counter(output_stem(source, found[source].is_epochs).casefold() for source in sources)
    jobs = []
    for source in sources:
        tag = hashlib.sha256(os.fsencode(source)).hexdigest()[:6]
        plain, tagged = (
            out_dir / f"{output_stem(source, found[source].is_epochs, t)}.fif" for t in ("", tag)
        )
        owner = _owner(plain)
        is_free = owner is None and uses[plain.stem.casefold()] == 1 and _owner(tagged) is None
        target = plain if is_free or owner == source else tagged
        jobs.append(Job(found[source], target, request, protected=target.resolve() in inputs))
    # A pattern that matches the output folder also matches an earlier run's results.
    results = {job.target for job in jobs if _owner(job.target) == job.source}
    return [job for job in jobs if job.source.resolve() not in results]


def _owner(target: Path) -> Path | None:
    sidecar = read_sidecar(target.with_suffix(".json"))
    return None if sidecar is None else Path(sidecar["source"]["path"])
