"""The options of a call, and the steps that its ``noise`` asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

import mne

from ..engine.note import name_list
from ..engine.settings import DEFAULT_SKIP, Settings
from ..kinds import CHOSEN_CHANNELS, CHOSEN_MAPS, GIVEN, KINDS, kind_named, noise_names
from ..kinds.protocol import Kind
from ..recording.choices import Choice
from ..recording.groups import Groups, Picks
from ..recording.recording import MNE_TYPES


@dataclass(frozen=True, eq=False)
class Options:
    """All options but ``noise``, as in `denoise` and `MGWD`."""

    picks: Picks = None
    groups: Groups = "auto"
    method: str = "adaptive"
    wavelet: str = "auto"
    level: int | str = "auto"
    window: int | str = "auto"
    pfa: float = 0.005
    noise_cov: Any = None
    skip_by_annotation: str | Sequence[str] = DEFAULT_SKIP
    n_jobs: int | None = None
    info: mne.Info | None = None
    sfreq: float | None = None
    keep: Any = None
    remove: Any = None


class Step(NamedTuple):
    """One kind of noise to remove. One that ``noise="auto"`` proposes may be skipped."""

    kind: Kind
    #: As the user gave it: a name, or a recording. None if only ``remove`` calls for the step.
    noise: Any
    settings: Settings
    options: Options
    is_optional: bool
    keep: Choice = Choice()
    remove: Choice = Choice()


def plan(noise: Any, options: Options) -> list[Step]:
    """Check the options of every step before any work starts."""
    if options.n_jobs is not None and (
        not isinstance(options.n_jobs, Integral) or not options.n_jobs
    ):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 for all cores, got {options.n_jobs!r}."
        )
    keep, remove = Choice.of(options.keep, "keep"), Choice.of(options.remove, "remove")
    if both := sorted({*keep.channels} & {*remove.channels}):
        raise ValueError(f"{name_list(both)} is in both keep and remove. Leave it out of one.")
    steps = []
    for asked in _listed(noise):
        kind = _kind_of(asked)
        settings = _settings_for(kind, options)
        if kind.name != "auto":
            steps.append(Step(kind, asked, settings, options, False))
            continue
        for kind in (kind for kind in map(kind_named, KINDS) if kind.is_in_auto):
            steps.append(Step(kind, kind.name, _settings_for(kind, options), options, True))
    if options.noise_cov is not None and not any(step.kind.is_flat for step in steps):
        raise ValueError(
            "noise_cov describes white noise, so it cannot be used to remove "
            f'{steps[-1].kind.label}. Leave out noise_cov, or add "white" to a list of kinds.'
        )

    def chosen(name: str) -> Step:
        kind = kind_named(name)
        return Step(
            kind, None, _settings_for(kind, replace(options, method="adaptive")), options, False
        )

    if remove.channels and not any(step.kind.name == CHOSEN_CHANNELS for step in steps):
        steps.insert(0, chosen(CHOSEN_CHANNELS))
    steps += [chosen(CHOSEN_MAPS)] if remove.maps else []
    return [step._replace(keep=keep, remove=remove) for step in steps]


def _kind_of(noise: Any) -> Kind:
    if isinstance(noise, str) and noise not in noise_names():
        raise ValueError(
            f"noise must be {', '.join(map(repr, noise_names()))}, a recording of the noise, or a "
            f"list of these; got {noise!r}. To use a file, read it with MNE first."
        )
    return kind_named(noise if isinstance(noise, str) else GIVEN)


def _settings_for(kind: Kind, options: Options) -> Settings:
    is_auto = isinstance(options.wavelet, str) and options.wavelet == "auto"
    wavelet = kind.wavelet if is_auto else options.wavelet
    settings = Settings.checked(options.method, wavelet, options.level, options.window, options.pfa)
    if settings.method == "paper" and not kind.suits_any_signal:
        raise ValueError(
            "The published method keeps or drops all channels at once, so it cannot remove "
            f"{'more than steady noise' if kind.name == 'auto' else kind.label}. Leave out "
            'method="paper".'
        )
    return settings


def _listed(noise: Any) -> list[Any]:
    """Return the kinds. A list of numbers is one kind: a recording of the noise."""
    if not isinstance(noise, list | tuple):
        return [noise]
    if not noise:
        raise ValueError('noise is an empty list. Name at least one kind, or use "auto".')
    return list(noise) if any(isinstance(kind, (str, *MNE_TYPES)) for kind in noise) else [noise]
