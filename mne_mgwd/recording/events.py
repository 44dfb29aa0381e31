"""The events of a recording, by their names."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import mne
import numpy as np

from ..engine.locked import Events
from ..engine.settings import DEFAULT_SKIP
from ..numerics.arrays import Ints
from .segments import raw_marks

#: The seconds around an event of a Raw in which a response is looked for.
AROUND = (-0.2, 1.0)
_MOST_LAGS = 60
#: Rarer types have no average to speak of, and past so many the rarest are left out.
_FEWEST_EVENTS, _MOST_TYPES = 5, 64


def events_of(
    inst: Any, around: tuple[float, float] = AROUND, fewest: int = _FEWEST_EVENTS
) -> Events:
    """Return the annotations and triggers of a Raw, or the conditions of Epochs."""
    if isinstance(inst, mne.BaseEpochs):
        epochs = {name: np.flatnonzero(inst.events[:, 2] == i) for name, i in inst.event_id.items()}
        places = {name: np.column_stack([found, 0 * found]) for name, found in epochs.items()}
        first, last = 0, len(inst.times) - 1
    elif isinstance(inst, mne.io.BaseRaw):
        first, last = (round(time * inst.info["sfreq"]) for time in around)
        places = {}
        for name, samples in _samples_by_name(inst).items():
            whole = samples[(samples + first >= 0) & (samples + last < inst.n_times)]
            places[name] = np.column_stack([0 * whole, whole])
    else:
        return Events({}, np.zeros(1, np.intp))
    names = sorted(places, key=lambda name: -len(places[name]))[:_MOST_TYPES]
    return Events(
        {name: places[name] for name in names if len(places[name]) >= fewest},
        np.unique(np.linspace(first, last, _MOST_LAGS).astype(np.intp)),
    )


def _samples_by_name(raw: mne.io.BaseRaw) -> dict[str, Ints]:
    found = defaultdict(list)
    for mark in raw_marks(raw):
        if not mark.starts_with(("bad", *DEFAULT_SKIP)):
            found[mark.text].append(round(mark.onset * raw.info["sfreq"]))
    if mne.pick_types(raw.info, stim=True).size:
        # Triggers that MNE cannot read are no reason not to denoise.
        with suppress(ValueError, RuntimeError):
            triggers = mne.find_events(raw, shortest_event=1, verbose="error")
            for sample, _, code in triggers.tolist():
                found[f"trigger {code}"].append(sample - raw.first_samp)
    return {name: np.unique(samples) for name, samples in found.items()}
