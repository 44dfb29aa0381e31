"""The input and the result of a run, side by side."""

from typing import Any

import numpy as np

from ..engine.settings import DEFAULT_SKIP
from ..log.findings import MARK
from ..log.provenance import read_provenance
from ..recording.groups import Picks, pick_names
from ..recording.recording import MNE_TYPES, Recording


def recordings_of(before: Any, after: Any) -> tuple[Recording, Recording]:
    """Wrap both, and check that they belong together."""
    if not any(isinstance(before, kind) and isinstance(after, kind) for kind in MNE_TYPES):
        raise TypeError(
            "before and after must both be Raw, both Epochs or both Evoked; got "
            f"{type(before).__name__} and {type(after).__name__}."
        )
    if any(MARK in reasons for reasons in getattr(after, "drop_log", ())):
        before = before[np.isin(before.selection, after.selection)]
    try:
        old, new = (Recording.of(x, DEFAULT_SKIP, info=x.info, load=False) for x in (before, after))
    except ValueError:  # denoised with another skip_by_annotation
        old, new = (Recording.of(x, (), info=x.info, load=False) for x in (before, after))
    extents = [(r.source.n_epochs, r.source.n_times, r.info["sfreq"]) for r in (old, new)]
    if not np.allclose(extents[0], extents[1], rtol=1e-7):
        raise ValueError(
            f"before and after differ in epochs, samples or rate: {extents[0]} and {extents[1]}. "
            "Pass the input of denoise and its result."
        )
    return old, new


def steps_between(before: Any, after: Any) -> list[dict[str, Any]]:
    """Return the provenance of the steps from one to the other."""
    records = read_provenance(after)
    return records[len(read_provenance(before)) :] or records


def channels_by_type(before: Any, after: Any, picks: Picks) -> dict[str, list[str]]:
    """Return the picked channels that both have; by default those that were denoised."""
    records = steps_between(before, after)
    if picks is None and records:
        groups = [group for record in records for group in record["groups"].values()]
        denoised = {n for g in groups for n in g["channels"] if n not in g["unchanged"]}
        picks = [name for name in after.ch_names if name in denoised] or None
    by_type: dict[str, list[str]] = {}
    types = dict(zip(after.ch_names, after.get_channel_types(), strict=True))
    for name in pick_names(after.info, picks):
        if name in before.ch_names:
            by_type.setdefault(types[name], []).append(name)
    if not by_type:
        raise ValueError(f"picks={picks!r} leaves no channel that both objects have. Pick others.")
    return by_type
