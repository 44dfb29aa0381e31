"""Check the options, and learn a model of each group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import mne
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks.source import BLOCK_VALUES, Source
from ..core.model import Model
from ..core.note import Note
from ..core.settings import FRAMED, MIN_SAMPLES, Settings
from ..core.threads import sharing_cores, thread_count
from ..log.provenance import NOISE_LABELS, plain
from ..recording.given_noise import noise_cov_reader, noise_recording_reader
from ..recording.groups import Groups, Picks, make_groups, name_list, picked_singly
from ..recording.recording import MNE_TYPES, Recording
from ..recording.segments import skip_prefixes
from ..recording.signals import not_eeg
from .grouping import fit_groups
from .matching import Origin

#: Assumed for an array without a sampling rate.
_USUAL_SFREQ = 250.0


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
    """

    settings: Settings
    params: dict[str, Any]
    groups: dict[str, list[str]]
    models: dict[str, Model]
    origin: Origin
    notes: list[Note]


def fit(
    inst: Any,
    settings: Settings,
    *,
    noise: Any,
    picks: Picks,
    groups: Groups,
    noise_cov: Any,
    skip_by_annotation: str | Sequence[str],
    n_jobs: int | None,
    info: mne.Info | None = None,
    sfreq: float | None = None,
    load: bool = True,
) -> tuple[Fit, Recording]:
    """Fit ``inst``, and return its recording too, so that it need not be loaded again.

    ``info`` and ``sfreq`` describe an array, and ``load`` applies to Raw.
    The rest is as in `denoise`.
    """
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 for all cores, got {n_jobs!r}."
        )
    skip = skip_prefixes(skip_by_annotation)
    # Mistakes in the options come to light before any data are loaded.
    is_mne = isinstance(inst, MNE_TYPES)
    _check_combination(inst, settings.noise, noise_cov)
    info = inst.info if is_mne else info
    if info is None and hasattr(noise, "info"):
        raise TypeError(
            "The channels of an array have no names to match the recording of the noise by. Pass "
            "noise.get_data() in the same order, or give MGWD the info."
        )
    notes = _check_rate(sfreq, info, settings)
    info = info or _array_info(inst, sfreq or _USUAL_SFREQ)
    settings = replace(settings, sfreq=float(info["sfreq"]))
    named = make_groups(info, picks, groups, settings.noise)
    if settings.noise in FRAMED:
        by_type = set().union(*named.values()) - picked_singly(info, picks, groups)
        if foreign := [name for name in not_eeg(inst, info) if name in by_type]:
            named = make_groups(info, picks, groups, settings.noise, foreign)
            text = (
                f"left unchanged, as their names or units show them to be no EEG: "
                f"{name_list(foreign)}. Give them their types with set_channel_types, or pick "
                "them by name to denoise them"
            )
            notes.append(Note(text, is_warning=True))
    data = info, named, getattr(inst, "nave", 1), is_mne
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

    n_values = recording.source.n_epochs * recording.source.n_times * max(map(len, named.values()))
    is_in_memory = getattr(recording.inst, "preload", True)
    n_threads = thread_count(n_jobs if is_in_memory else n_jobs or 1, n_values // BLOCK_VALUES)
    is_default = picks is None and isinstance(groups, str)
    with sharing_cores(n_threads):
        found = fit_groups(
            recording, named, replace(settings, n_threads=n_threads), given, is_default
        )
    params = {
        "picks": picks,
        "noise": settings.noise,
        "method": settings.method,
        "groups": groups,
        "wavelet": settings.wavelet,
        "level": settings.level or "auto",
        "window": settings.window or "auto",
        "pfa": settings.pfa,
        "noise_cov": None if noise_cov is None else "given",
        "skip_by_annotation": skip,
    }
    return Fit(
        settings,
        plain(params),
        found.groups,
        found.models,
        Origin.of(recording),
        notes + found.notes,
    ), recording


def _check_combination(inst: Any, noise: str, noise_cov: Any) -> None:
    if noise_cov is not None and noise != "white":
        raise ValueError(
            "noise_cov describes white noise, so it cannot be used to remove "
            f"{NOISE_LABELS[noise]}. Leave out noise_cov, or remove the two kinds in two calls."
        )
    if noise == "artifacts" and isinstance(inst, mne.Evoked):
        raise ValueError(
            'In an Evoked the response is the loud transient that noise="artifacts" would '
            "remove. Denoise the Raw or the Epochs, and average afterwards."
        )


def _check_rate(sfreq: float | None, info: mne.Info | None, settings: Settings) -> list[Note]:
    """Refuse an impossible ``sfreq``, and return a warning if one must be assumed."""
    if sfreq is None:
        text = (
            f"the sampling rate is unknown, so {_USUAL_SFREQ:g} Hz was assumed; pass sfreq, as it "
            "sets the scales"
        )
        return [Note(text, True)] * (info is None and settings.noise in FRAMED)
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
