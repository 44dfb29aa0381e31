"""Give every input a job, and an output that no other input has."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...log.sidecar import owner_of, read_sidecar
from ..bids.tree import derivative_path, name_of
from ..formats.inputs import Input
from .request import Request

_BIDS = re.compile(r"sub-[^_]+(_[a-zA-Z]+-[^_]+)*(_[a-zA-Z0-9]+)?")
_AFTER_PROC = ("hemi", "space", "split", "recording", "chunk", "res", "den", "label", "desc")
_RAW_SUFFIXES = ("eeg", "meg", "ieeg", "raw")


@dataclass(frozen=True)
class Job:
    """One input, and where its result goes."""

    input: Input
    #: The output, and perhaps one to use if another command has taken that meanwhile.
    targets: tuple[Path, ...]
    request: Request
    #: Whether the output is itself among the inputs.
    is_protected: bool = False

    @property
    def source(self) -> Path:
        """The input's path."""
        return self.input.path


def plan_files(inputs: Sequence[Input], request: Request) -> list[Job]:
    """Return one job for each recording, in the order given."""
    out_dir, given = request.out_dir, {item.path.resolve() for item in inputs}
    inputs = _without_later_parts(inputs)
    uses = Counter(output_stem(item.path, item.is_epochs).casefold() for item in inputs)
    jobs = []
    for item in inputs:
        tag = hashlib.sha256(os.fsencode(item.path)).hexdigest()[:6]
        plain = out_dir / f"{output_stem(item.path, item.is_epochs)}.fif"
        tagged = out_dir / f"{output_stem(item.path, item.is_epochs, tag)}.fif"
        owner = owner_of(plain)
        is_free = owner is None and uses[plain.stem.casefold()] == 1 and owner_of(tagged) is None
        targets = (plain, tagged) if is_free or owner == item.path else (tagged,)
        jobs.append(Job(item, targets, request, is_protected=targets[0].resolve() in given))
    # A pattern that matches the output folder also matches an earlier run's results.
    results = set()
    for job in jobs:
        sidecar = read_sidecar(job.targets[0])
        if sidecar and sidecar["source"]["path"] == str(job.source):
            results.update(sidecar["outputs"])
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


def output_stem(source: Path, is_epochs: bool, tag: str = "") -> str:
    """Return the output's name without ".fif". A ``tag`` sets inputs of one name apart."""
    stem = Path(source.name.removesuffix(".gz")).stem
    stem = re.sub(r"-(epo|raw)$", r"_\1", stem) if _BIDS.match(stem) else stem
    if not _BIDS.fullmatch(stem):
        base = re.sub(r"[-_](epo|raw)$", "", stem)
        return "_".join(filter(None, [base, tag, "mgwd"])) + ("-epo" if is_epochs else "_raw")

    parts = stem.split("_")
    suffix = "" if "-" in parts[-1] else parts.pop()
    entities = dict(part.split("-", 1) for part in parts)
    # An entity appears only once, so an earlier step's label is extended.
    entities["proc"] = entities.get("proc", "") + "mgwd"
    if tag:
        entities["desc"] = entities.get("desc", "") + tag
    order = sorted(entities, key=lambda key: (key in _AFTER_PROC, key == "proc"))
    if is_epochs:
        suffix = "epo"
    elif suffix not in _RAW_SUFFIXES:
        suffix = f"{suffix}_raw" if suffix else "raw"
    return name_of({key: entities[key] for key in order}, suffix)
