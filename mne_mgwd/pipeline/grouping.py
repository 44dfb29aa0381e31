"""Fit a model to each group that can have one, and say why the others cannot."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks.source import Source
from ..core.channels.rebuild import Rebuilder
from ..core.model import Model, fit_model, read_group
from ..core.note import NoModelError, Note
from ..core.origin.clues import Clues
from ..core.sample.bandwidth import narrower_channels
from ..core.sample.reading import Reading
from ..core.settings import SURVEYED, Settings
from ..core.survey.level import usual_power
from ..recording.groups import POSITIVE_TYPES, name_list, why_left_alone
from ..recording.lead_field import head_of
from ..recording.recording import Recording
from ..recording.signals import eog_names
from .bad_channels import fit_bad_channels


class FittedGroups(NamedTuple):
    """The channels of each group, the models of those that have one, and why others have none."""

    groups: dict[str, list[str]]
    models: dict[str, Model | Rebuilder]
    declined: dict[str, NoModelError]
    notes: list[Note]


def fit_groups(
    recording: Recording,
    named: dict[str, list[str]],
    settings: Settings,
    given: Callable[[Ints], Floats | Source] | None,
    is_default: bool,
) -> FittedGroups:
    """Fit the ``named`` groups. ``is_default`` says that the user did not choose the channels."""
    models: dict[str, Model | Rebuilder] = {}
    groups, notes, declined = dict(named), [], {}
    waiting, types = list(groups), np.array(recording.info.get_channel_types())
    while waiting:
        name = waiting.pop(0)
        rows = recording.rows(groups[name])
        try:
            if why := why_left_alone(recording.info, groups[name], settings.noise, is_default):
                raise NoModelError(why)
            if settings.noise == "bad_channels":
                models[name] = fit_bad_channels(recording, groups[name], settings.n_threads)
                continue
            source, usual = recording.source, None
            if settings.noise in SURVEYED:
                survey = recording.survey(groups[name], settings.n_threads)
                source = survey.levelled(usual := usual_power(survey.cells))
            eog = recording.rows(
                eog_names(recording.info, groups[name]) * (settings.noise == "eyes")
            )
            reading = read_group(source, np.concatenate([rows, eog]), settings)
            reading, guides = reading.without_last(len(eog)) if len(eog) else (reading, ())
            if apart := _of_another_bandwidth(reading, groups[name], settings):
                other = next(
                    n for i in range(2, len(groups) + 3) if (n := f"{name} {i}") not in groups
                )
                groups[name], groups[other] = [n for n in groups[name] if n not in apart], apart
                waiting += [name, other]
                text = f"{name_list(apart)} have another bandwidth, and are the group {other!r}"
                notes.append(Note(text).about(name))
                continue
            known: Floats | Source | Clues | None = None
            head, usable = None, rows[reading.usable]
            if settings.noise in SURVEYED:
                head, placed_by = head_of(recording.info, usable, reading.sample.scale)
                known = Clues(head, placed_by, guides)
            elif given is not None:
                known = given(usable)
            positive = np.isin(types[rows], POSITIVE_TYPES)
            model = fit_model(reading, settings, known, source.longest, positive)
            models[name] = replace(model, usual=usual, head=head)
        except NoModelError as reason:
            declined[name] = reason.with_traceback(None)
    models = {name: models[name] for name in groups if name in models}
    return FittedGroups(groups, models, declined, notes)


def _of_another_bandwidth(reading: Reading, names: list[str], settings: Settings) -> list[str]:
    """Return the smaller part of a group that one noise floor cannot describe."""
    sample, usable, _ = reading
    has_one_floor = settings.noise == "white" and settings.method == "adaptive"
    # Channels that a reference ties together must stay together.
    if not has_one_floor or sample.rank < usable.sum():
        return []
    if (narrow := narrower_channels(sample.spectrum.power)) is None or narrow.all():
        return []
    return list(compress(compress(names, usable), narrow if narrow.mean() < 0.5 else ~narrow))
