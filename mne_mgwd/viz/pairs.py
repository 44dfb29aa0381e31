"""The input and the result of a run, side by side."""

from typing import Any

import numpy as np

from ..engine.settings import DEFAULT_SKIP
from ..log.findings import MARK
from ..log.provenance import read_provenance
from ..numerics.arrays import Floats, Ints
from ..recording.groups import Picks, pick_names
from ..recording.recording import MNE_TYPES, Recording


class Pair:
    """Two objects that belong together, and the provenance ``steps`` from one to the other."""

    def __init__(self, before: Any, after: Any) -> None:
        if not any(isinstance(before, kind) and isinstance(after, kind) for kind in MNE_TYPES):
            raise TypeError(
                "before and after must both be Raw, both Epochs or both Evoked; got "
                f"{type(before).__name__} and {type(after).__name__}."
            )
        if any(MARK in reasons for reasons in getattr(after, "drop_log", ())):
            before = before[np.isin(before.selection, after.selection)]
        try:
            both = [Recording.of(x, DEFAULT_SKIP, info=x.info, load=False) for x in (before, after)]
        except ValueError:  # denoised with another skip_by_annotation
            both = [Recording.of(x, (), info=x.info, load=False) for x in (before, after)]
        old, new = [(r.source.n_epochs, r.source.n_times, r.info["sfreq"]) for r in both]
        if not np.allclose(old, new, rtol=1e-7):
            raise ValueError(
                f"before and after differ in epochs, samples or rate: {old} and {new}. "
                "Pass the input of denoise and its result."
            )
        self.old, self.new = both
        records = read_provenance(after)
        self.steps = records[len(read_provenance(before)) :] or records

    def read(self, epochs: Ints | list[int], names: list[str], start: int, stop: int) -> Floats:
        """Return both, as ``(2, n_epochs, n_channels, n_times)``."""
        both, at = (self.old, self.new), np.asarray(epochs)
        return np.array([r.source.read(at, r.rows(names), start, stop) for r in both])

    def channels_by_type(self, picks: Picks) -> dict[str, list[str]]:
        """Return the picked channels that both have; by default those that were denoised."""
        info = self.new.info
        if picks is None:
            groups = [group for record in self.steps for group in record["groups"].values()]
            denoised = {n for g in groups for n in g["channels"] if n not in g["unchanged"]}
            picks = [name for name in info.ch_names if name in denoised] or None
        by_type: dict[str, list[str]] = {}
        types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
        for name in pick_names(info, picks):
            if name in self.old.info.ch_names:
                by_type.setdefault(types[name], []).append(name)
        if not by_type:
            raise ValueError(
                f"picks={picks!r} leaves no channel that both objects have. Pick others."
            )
        return by_type
