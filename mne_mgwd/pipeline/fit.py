"""Learn a model of each group, for one kind of noise."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Real
from typing import Any

import mne
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks.source import BLOCK_VALUES, Source
from ..core.channels.rebuild import Rebuilder
from ..core.model import Model
from ..core.note import Note, NothingToDoError
from ..core.settings import MIN_SAMPLES, SURVEYED, Settings
from ..core.threads import one_blas_thread, thread_count
from ..log.provenance import plain
from ..recording.given_noise import noise_cov_reader, noise_recording_reader
from ..recording.groups import make_groups, name_list, off_the_scalp, picked_singly
from ..recording.recording import MNE_TYPES, Recording
from ..recording.segments import skip_prefixes
from ..recording.signals import not_eeg
from .grouping import fit_groups
from .options import Options, Step
from .origin import Origin

#: Assumed for an array without a sampling rate.
_USUAL_SFREQ = 250.0
_FOR_EVOKED = ("white", "recording", "sensor")


@dataclass(frozen=True, eq=False)
class Fit:
    """All that is learnt from the data.

    Attributes
    ----------
    settings : Settings
        The core's options.
    params : dict
        All options, as the provenance shows them.
    groups : dict
        The channel names of each group.
    models : dict
        The model of each group that has one.
    origin : Origin
        What other data must share with these.
    notes : list of Note
        What concerns all groups, and why some have no model.
    is_optional : bool
        Whether ``noise="auto"`` chose this step.
    """

    settings: Settings
    params: dict[str, Any]
    groups: dict[str, list[str]]
    models: dict[str, Model | Rebuilder]
    origin: Origin
    notes: list[Note]
    is_optional: bool

    @property
    def marked(self) -> list[str]:
        """The channels that join ``info["bads"]``."""
        models = ((n, m) for n, m in self.models.items() if isinstance(m, Rebuilder))
        return [name for group, m in models for name in compress(self.groups[group], m.marked)]


def fit(inst: Any, step: Step, marked: Collection[str], load: bool) -> tuple[Fit, Recording]:
    """Fit ``inst``, and return its recording too, so that it need not be loaded again.

    Earlier steps have ``marked`` some channels as bad. ``load`` applies to Raw.
    """
    noise, settings, options, is_optional = step
    skip = skip_prefixes(options.skip_by_annotation)
    # Mistakes in the options come to light before any data are loaded.
    _check_evoked(inst, step)
    info, notes = _info_of(inst, step)
    settings = replace(settings, sfreq=float(info["sfreq"]))
    named, doubts = _groups_of(inst, info, step, marked)
    notes += doubts
    data = info, named, getattr(inst, "nave", 1), isinstance(inst, MNE_TYPES)
    noise_cov = options.noise_cov if settings.noise == "white" else None
    given: Callable[[Ints], Floats | Source] | None = noise_cov_reader(noise_cov, *data)
    if settings.noise == "recording":
        given, doubts = noise_recording_reader(noise, *data)
        notes += doubts
    recording = Recording.of(inst, skip, load=load, info=info)
    if not recording.source.fit_parts:
        raise ValueError(
            f"BAD_ annotations leave no {MIN_SAMPLES} samples in a row to estimate the noise "
            "from. Remove some of them, or fit MGWD on other data."
        )

    n_blocks = recording.n_samples * max(map(len, named.values())) // BLOCK_VALUES
    is_in_memory = getattr(recording.inst, "preload", True)
    n_threads = thread_count(options.n_jobs if is_in_memory else options.n_jobs or 1, n_blocks)
    is_default = options.picks is None and isinstance(options.groups, str)
    with one_blas_thread():
        found = fit_groups(
            recording, named, replace(settings, n_threads=n_threads), given, is_default
        )
    is_fault = any(reason.is_fault for reason in found.declined.values())
    if is_optional and not found.models and not is_fault:
        raise NothingToDoError("; ".join(dict.fromkeys(map(str, found.declined.values()))))
    for name, reason in found.declined.items():
        # A call that does nothing at all must not pass unseen.
        is_warning, is_harmless = reason.is_fault or not is_optional, bool(found.models)
        notes.append(
            Note(
                f"{name}: left unchanged: {reason}", is_warning, is_harmless and not reason.is_fault
            )
        )
    params, origin = _params(settings, options), Origin.of(recording)
    return Fit(
        settings, params, found.groups, found.models, origin, notes + found.notes, is_optional
    ), recording


def empty_fit(inst: Any, step: Step, load: bool) -> tuple[Fit, Recording]:
    """Return the fit that changes nothing, for data in which "auto" found nothing to do."""
    settings, skip = replace(step.settings, noise="auto"), step.options.skip_by_annotation
    recording = Recording.of(inst, skip_prefixes(skip), load=load, info=_info_of(inst, step)[0])
    params = _params(settings, step.options)
    return Fit(settings, params, {}, {}, Origin.of(recording), [], True), recording


def _params(settings: Settings, options: Options) -> dict[str, Any]:
    has_cov = options.noise_cov is not None and settings.noise == "white"
    params = {
        "picks": options.picks,
        "noise": settings.noise,
        "method": settings.method,
        "groups": options.groups,
        "wavelet": settings.wavelet,
        "level": settings.level or "auto",
        "window": settings.window or "auto",
        "pfa": settings.pfa,
        "noise_cov": "given" if has_cov else None,
        "skip_by_annotation": skip_prefixes(options.skip_by_annotation),
    }
    return plain(params)


def _check_evoked(inst: Any, step: Step) -> None:
    noise = step.settings.noise
    if isinstance(inst, mne.Evoked) and (step.is_optional or noise not in _FOR_EVOKED):
        raise NothingToDoError(
            f'In an Evoked the response is what stands out, and noise="{noise}" would remove it. '
            "Denoise the Raw or the Epochs, and average afterwards.",
            "in an average, what stands out is the response; denoise the Raw or the Epochs",
        )


def _info_of(inst: Any, step: Step) -> tuple[mne.Info, list[Note]]:
    """Return the channels of an object or an array, and any doubt about the rate."""
    info = inst.info if isinstance(inst, MNE_TYPES) else step.options.info
    if info is None and hasattr(step.noise, "info"):
        raise TypeError(
            "The channels of an array have no names to match the recording of the noise by. Pass "
            "noise.get_data() in the same order, or give MGWD the info."
        )
    notes = _check_rate(step.options.sfreq, info, step.settings)
    return info or _array_info(inst, step.options.sfreq or _USUAL_SFREQ), notes


def _groups_of(
    inst: Any, info: mne.Info, step: Step, marked: Collection[str]
) -> tuple[dict[str, list[str]], list[Note]]:
    """Return the groups, without the channels that this step must not touch."""
    noise, picks, groups = step.settings.noise, step.options.picks, step.options.groups
    left_out = {*marked, *(off_the_scalp(info) if step.is_optional else ())}
    named = make_groups(info, picks, groups, noise, left_out)
    by_type = set().union(*named.values()) - picked_singly(info, picks, groups)
    foreign = [name for name in not_eeg(inst, info) if name in by_type]
    if not foreign or noise in ("white", "recording"):
        return named, []
    text = (
        f"left unchanged, as their names or units show them to be no EEG: {name_list(foreign)}. "
        "Give them their types with set_channel_types, or pick them by name to denoise them"
    )
    return make_groups(info, picks, groups, noise, {*left_out, *foreign}), [Note(text, True)]


def _check_rate(sfreq: float | None, info: mne.Info | None, settings: Settings) -> list[Note]:
    """Refuse an impossible ``sfreq``, and return a warning if one must be assumed."""
    if sfreq is None:
        text = (
            f"the sampling rate is unknown, so {_USUAL_SFREQ:g} Hz was assumed; pass sfreq, as it "
            "sets the scales"
        )
        return [Note(text, True)] * (info is None and settings.noise in SURVEYED)
    if not isinstance(sfreq, Real) or not 0 < float(sfreq) < np.inf:
        raise ValueError(f"sfreq must be the sampling rate in Hz, or None, got {sfreq!r}.")
    if info is not None and not np.isclose(sfreq, info["sfreq"]):
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but info says {info['sfreq']:g} Hz. Leave out sfreq."
        )
    return []


def _array_info(data: np.ndarray, sfreq: float) -> mne.Info:
    """Describe an array as one kind of channel, named by index."""
    return mne.create_info(data.shape[-2] if data.ndim > 1 else 1, sfreq, "eeg")
