"""Whether a fit may be applied to other data."""

from collections.abc import Sequence
from itertools import takewhile

import mne
import numpy as np

from ..engine.source import Source
from ..engine.stream import Step, first_models
from ..engine.ties import has_other_ties, some_steps
from ..numerics.arrays import Floats
from ..recording.groups import name_list, types_of
from ..recording.recording import MNE_TYPES, Recording
from .fit import Fit, Origin

#: Beside the size of the fit's data, what only another unit gives: anything this small, changes
#: from sample to sample this large, and values so large that no offset explains them.
_LEAST, _LARGEST_STEP, _LARGEST_VALUE = 1e-5, 50.0, 1e5
#: A filter leaves its first values at zero, give or take this.
_ROUNDING = 1e-10
_REMEDY = "Fit on data like these, or use mne_mgwd.denoise."
_OTHER_REFERENCE = (
    "The active projectors, the compensation or the EEG reference differ from those in fit, so "
    "the result would not keep them. Apply them before fit, or after transform."
)


def steps_on(fits: Sequence[Fit], names: list[str]) -> list[Step]:
    """Return the models of ``fits``, each with its rows among ``names``."""
    place = {name: row for row, name in enumerate(names)}
    return [
        [(np.array([place[n] for n in fit.groups[g]])[m.usable], m) for g, m in fit.models.items()]
        for fit in fits
    ]


def check_values(fits: Sequence[Fit], source: Source, names: list[str]) -> str:
    """Refuse data, stored or live, of another reference. If their units differ, say so."""
    # Rebuilding a channel makes ties of its own, which the later models have learnt.
    untied = list(takewhile(lambda fit: not fit.bad, fits))
    as_given = [model for _, model in first_models(steps_on(untied, names))]
    for rows, model in first_models(steps_on(fits, names)):
        steps = some_steps(source, rows, model.limits * [1, 1, 0])
        if doubt := _other_units(steps / model.scale, _LARGEST_STEP):
            return doubt
        if model in as_given and has_other_ties(steps, model.scale, np.asarray(model.data_cov)):
            raise ValueError(_OTHER_REFERENCE)
    return ""


def check_first_sample(fits: Sequence[Fit], sample: Floats, names: list[str]) -> None:
    """Refuse a stream whose units differ so much that one ``sample`` shows it."""
    for rows, model in first_models(steps_on(fits, names)):
        if doubt := _other_units(sample[rows] / model.scale, _LARGEST_VALUE, _ROUNDING):
            raise ValueError(doubt)


def _other_units(scaled: Floats, largest: float, rounding: float = 0.0) -> str:
    size = np.median(np.abs(scaled[scaled != 0])) if scaled.any() else 0
    if size > largest or rounding < size < _LEAST:
        return (
            f"These values are about {size:.1g} times as large as the fit's, so their units "
            "differ, as µV does from V. Scale the data, or fit on data like these."
        )
    return ""


def check_info(fits: Sequence[Fit], recording: Recording) -> None:
    """Refuse data whose ``info`` does not suit ``fits``."""
    now = Origin.of(recording)
    for fit in fits:
        then, fitted = fit.origin, {name for names in fit.groups.values() for name in names}
        _check_channels(then, now, fitted)
        if not np.isclose(now.sfreq, then.sfreq, rtol=1e-6):
            rates = f"{now.sfreq:g} Hz, but was {then.sfreq:g} Hz"
            raise ValueError(f"The sampling rate is {rates} in fit. {_REMEDY}")
        # An array says nothing of its projectors, but its values still show them.
        if fitted and isinstance(recording.inst, MNE_TYPES) and _is_remixed(then, now, fitted):
            raise ValueError(_OTHER_REFERENCE)
        if not 0.5 < now.nave / then.nave < 2:
            raise ValueError(
                f"These data average {now.nave:g} trial(s) and those given to fit {then.nave:g} "
                f"(nave), so their noise differs. {_REMEDY}"
            )


def _check_channels(then: Origin, now: Origin, fitted: set[str]) -> None:
    # Other channels may come and go, but not those of a kind that was denoised.
    types, known = types_of(then.info, fitted), {*then.ch_names, *now.bads}
    alike = [name for name, kind in zip(now.ch_names, now.types, strict=True) if kind in types]
    problems = {
        "are missing": sorted(fitted.difference(now.ch_names)),
        "were not there": [name for name in alike if name not in known],
        "are now bad": sorted(fitted.intersection(now.bads).difference(then.bads)),
    }
    for problem, names in problems.items():
        if names:
            which = f"{name_list(names)} {problem}"
            raise ValueError(f"The channels differ from those given to fit: {which}. {_REMEDY}")


def _is_remixed(then: Origin, now: Origin, fitted: set[str]) -> bool:
    """Compare what was applied to the fitted channels. The names of projectors say nothing."""
    old, new = (mne.pick_channels(x.ch_names, sorted(fitted), ordered=True) for x in (then, now))
    return (
        (now.is_rereferenced, now.grade) != (then.is_rereferenced, then.grade)
        or not fitted.isdisjoint({*now.zeros} ^ {*then.zeros})
        or not np.allclose(then.projector[old][:, old], now.projector[new][:, new], atol=1e-5)
    )
