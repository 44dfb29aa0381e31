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
from ..log.provenance import plain
from ..recording.choices import Choice
from ..recording.groups import Groups, Picks
from ..recording.recording import MNE_TYPES
from ..recording.segments import skip_prefixes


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

    @property
    def params(self) -> dict[str, Any]:
        """All options, as the provenance shows them."""
        kind, _, settings, options, _, keep, remove = self
        params = {
            "picks": options.picks,
            "noise": kind.name,
            "method": settings.method,
            "groups": options.groups,
            "wavelet": settings.wavelet,
            "level": settings.level or "auto",
            "window": settings.window or "auto",
            "pfa": settings.pfa,
            "noise_cov": "given" if options.noise_cov is not None and kind.is_flat else None,
            "skip_by_annotation": skip_prefixes(options.skip_by_annotation),
        }
        choices = {"keep": keep.items, "remove": remove.items}
        return plain(params | {option: items for option, items in choices.items() if items})


def plan(noise: Any, options: Options) -> list[Step]:
    """Check the options of every step before any work starts."""
    if (n_jobs := options.n_jobs) is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 for all cores, got {n_jobs!r}."
        )
    keep, remove = Choice.of(options.keep, "keep"), Choice.of(options.remove, "remove")
    if both := sorted({*keep.channels} & {*remove.channels}):
        raise ValueError(f"{name_list(both)} is in both keep and remove. Leave it out of one.")
    steps = []
    for asked in _listed(noise):
        if not isinstance(asked, str):
            steps.append(_step(GIVEN, asked, options))
        elif asked == "auto":
            names = [name for name in KINDS if kind_named(name).is_in_auto]
            steps += [_step(name, name, options, is_optional=True) for name in names]
        elif asked in noise_names():
            steps.append(_step(asked, asked, options))
        else:
            raise ValueError(
                f"noise must be {', '.join(map(repr, noise_names()))}, a recording of the noise, "
                f"or a list of these; got {asked!r}. To use a file, read it with MNE first."
            )
    if options.noise_cov is not None and not any(step.kind.is_flat for step in steps):
        raise ValueError(
            "noise_cov describes white noise, so it cannot be used to remove "
            f'{steps[-1].kind.label}. Leave out noise_cov, or add "white" to a list of kinds.'
        )
    adaptive = replace(options, method="adaptive")
    if remove.channels and not any(step.kind.name == CHOSEN_CHANNELS for step in steps):
        steps.insert(0, _step(CHOSEN_CHANNELS, None, adaptive))
    if remove.maps:
        steps.append(_step(CHOSEN_MAPS, None, adaptive))
    return [step._replace(keep=keep, remove=remove) for step in steps]


def _step(name: str, noise: Any, options: Options, is_optional: bool = False) -> Step:
    kind, is_auto = kind_named(name), isinstance(options.wavelet, str) and options.wavelet == "auto"
    wavelet = kind.wavelet if is_auto else options.wavelet
    settings = Settings.checked(options.method, wavelet, options.level, options.window, options.pfa)
    if settings.method == "paper" and not kind.suits_any_signal:
        raise ValueError(
            "The published method keeps or drops all channels at once, so it cannot remove "
            f'{"more than steady noise" if is_optional else kind.label}. Leave out method="paper".'
        )
    return Step(kind, noise, settings, options, is_optional)


def _listed(noise: Any) -> list[Any]:
    """Return the kinds. A list of numbers is one kind: a recording of the noise."""
    if not isinstance(noise, list | tuple):
        return [noise]
    if not noise:
        raise ValueError('noise is an empty list. Name at least one kind, or use "auto".')
    return list(noise) if any(isinstance(kind, (str, *MNE_TYPES)) for kind in noise) else [noise]
