"""Whether a fit may be applied to other data."""

from collections.abc import Sequence
from itertools import takewhile

import mne
import numpy as np

from ..engine.source import Source
from ..engine.stream import Step, first_models
from ..engine.ties import has_other_ties, some_steps
from ..recording.groups import name_list, types_of
from ..recording.recording import Recording
from .fit import Fit, Origin

#: Changes from sample to sample, over the size of the fit's data, that only another unit gives.
_PLAUSIBLE = (1e-5, 50.0)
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
        moves = np.abs(steps / model.scale)[steps != 0]
        if moves.size and not _PLAUSIBLE[0] < (size := np.median(moves)) < _PLAUSIBLE[1]:
            return other_units(size)
        if model in as_given and has_other_ties(steps, model.scale, np.asarray(model.data_cov)):
            raise ValueError(_OTHER_REFERENCE)
    return ""


def other_units(size: float) -> str:
    """Return the sentence for data of ``size`` times that of the fit."""
    return (
        f"These values are about {size:.1g} times as large as the fit's, so their units differ, as "
        "µV does from V. Scale the data, or fit on data like these."
    )


def check_matches(fit: Fit, recording: Recording) -> None:
    """Refuse data whose ``info`` does not suit ``fit``."""
    origin, groups = fit.origin, fit.groups
    info, remedy = recording.info, "Fit on data like these, or use mne_mgwd.denoise."
    fitted = {name for names in groups.values() for name in names}
    # Other channels may come and go, but not those of a kind that was denoised.
    types = types_of(origin.info, fitted)
    new = [
        name
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
        if kind in types and name not in origin.info.ch_names and name not in info["bads"]
    ]
    problems = {
        "are missing": sorted(fitted.difference(info.ch_names)),
        "were not there": new,
        "are now bad": sorted(fitted.intersection(info["bads"]) - set(origin.info["bads"])),
    }
    for problem, names in problems.items():
        if names:
            raise ValueError(
                f"The channels differ from those given to fit: {name_list(names)} {problem}. "
                + remedy
            )
    if not np.isclose(info["sfreq"], origin.info["sfreq"], rtol=1e-6):
        raise ValueError(
            f"The sampling rate is {info['sfreq']:g} Hz, but was {origin.info['sfreq']:g} Hz "
            f"in fit. {remedy}"
        )
    # An array says nothing of its projectors, but its values still show them.
    if (
        info is not origin.info
        and fitted
        and _is_mixed_otherwise(origin, Origin.of(recording), fitted)
    ):
        raise ValueError(_OTHER_REFERENCE)
    if not 0.5 < recording.nave / origin.nave < 2:
        raise ValueError(
            f"These data average {recording.nave:g} trial(s) and those given to fit "
            f"{origin.nave:g} (nave), so their noise differs. {remedy}"
        )


def _is_mixed_otherwise(origin: Origin, now: Origin, fitted: set[str]) -> bool:
    """Compare what was applied to the fitted channels. The names of projectors say nothing."""
    if (now.is_rereferenced, now.grade) != (origin.is_rereferenced, origin.grade):
        return True
    if fitted.intersection({*now.zeros} ^ {*origin.zeros}):
        return True
    names = sorted(fitted)
    old, new = (
        x.projector[np.ix_(*[mne.pick_channels(x.ch_names, names, ordered=True)] * 2)]
        for x in (origin, now)
    )
    return not np.allclose(old, new, atol=1e-5)
