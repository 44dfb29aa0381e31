"""The options of a call, and the steps that its ``noise`` asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import mne

from ..core.settings import AUTO, DEFAULT_SKIP, Settings
from ..log.provenance import NOISE_LABELS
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


class Step(NamedTuple):
    """One kind of noise to remove. One that ``noise="auto"`` proposes may be skipped."""

    noise: Any
    settings: Settings
    options: Options
    is_optional: bool


def plan(noise: Any, options: Options) -> list[Step]:
    """Check the options of every step before any work starts."""
    if options.n_jobs is not None and (
        not isinstance(options.n_jobs, Integral) or not options.n_jobs
    ):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 for all cores, got {options.n_jobs!r}."
        )
    method = options.method, options.wavelet, options.level, options.window, options.pfa
    steps = []
    for kind in _listed(noise):
        settings = Settings.checked(kind, *method)
        if settings.noise == "auto":
            steps += [Step(n, Settings.checked(n, *method), options, True) for n in AUTO]
        else:
            steps.append(Step(kind, settings, options, False))
    if options.noise_cov is not None and all(s.settings.noise != "white" for s in steps):
        raise ValueError(
            "noise_cov describes white noise, so it cannot be used to remove "
            f'{NOISE_LABELS[steps[-1].settings.noise]}. Leave out noise_cov, or add "white" to a '
            "list of kinds."
        )
    return steps


def _listed(noise: Any) -> list[Any]:
    """Return the kinds. A list of numbers is one kind: a recording of the noise."""
    if not isinstance(noise, list | tuple):
        return [noise]
    if not noise:
        raise ValueError('noise is an empty list. Name at least one kind, or use "auto".')
    return list(noise) if any(isinstance(kind, (str, *MNE_TYPES)) for kind in noise) else [noise]
