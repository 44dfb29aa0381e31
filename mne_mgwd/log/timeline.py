"""Where a recording's skipped spans and annotations lie, for the plots of its log."""

from collections import defaultdict

import numpy as np

from ..numerics.arrays import bin_edges
from ..recording.recording import Recording
from .record import Timeline

_MOST_DESCRIPTIONS = 6


def timeline(recording: Recording, with_annotations: bool) -> Timeline:
    """Bin the skipped spans and, if they will be plotted, the annotations."""
    source, sfreq = recording.source, recording.info["sfreq"]
    by_epoch = recording.kind == "epochs"
    edges = np.ceil(bin_edges(source.n_epochs if by_epoch else source.n_times))

    covered = np.zeros(len(edges) - 1)
    for epochs, times in source.stretches:
        along, across = (epochs, times) if by_epoch else (times, epochs)
        covered += np.diff(np.clip(edges, *along)) * (across[1] - across[0])
    skipped = covered < np.diff(edges) * (source.n_times if by_epoch else 1)

    touched: dict[str, set[int]] = defaultdict(set)
    for epoch, marks in recording.marks.items() if with_annotations else ():
        for onset, duration, text, _ in marks:
            span = (epoch, epoch) if by_epoch else (onset * sfreq, (onset + duration) * sfreq)
            first, last = np.clip(np.searchsorted(edges, span, "right") - 1, 0, len(edges) - 2)
            touched[text].update(range(first, last + 1))
    ranked = sorted(touched, key=lambda t: (not t.lower().startswith("bad"), -len(touched[t]), t))
    annotations = {text: sorted(touched[text]) for text in ranked[:_MOST_DESCRIPTIONS]}
    if rest := ranked[_MOST_DESCRIPTIONS:]:
        annotations[f"{len(rest)} other(s)"] = sorted(set().union(*(touched[t] for t in rest)))
    extent = recording.kind, float(sfreq), recording.tmin, source.n_epochs, source.n_times
    first_time = float(getattr(recording.inst, "first_time", 0))
    return Timeline(*extent, np.flatnonzero(skipped).tolist(), annotations, first_time)
