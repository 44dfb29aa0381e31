"""Learn a model of each group, for one kind of noise."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from numbers import Real
from typing import Annotated, Any

import mne
import numpy as np

from ..engine.model import Fitted
from ..engine.note import NoModelError, Note, NothingToDoError, SplitGroupError, name_list
from ..engine.settings import MIN_SAMPLES, Settings
from ..engine.source import BLOCK_VALUES
from ..engine.ties import zero_channels
from ..kinds import kind_named
from ..kinds.protocol import Given, Kind, Request
from ..numerics.arrays import Floats, require
from ..numerics.threads import one_blas_thread, thread_count
from ..recording.group import Group
from ..recording.groups import make_groups, picked_singly, types_of
from ..recording.projectors import active_projector
from ..recording.recording import MNE_TYPES, Memory, Recording
from ..recording.signals import not_eeg
from .options import Step

#: Assumed for an array without a sampling rate.
_USUAL_SFREQ = 250.0


@dataclass(frozen=True, eq=False)
class Origin:
    """The data of a fit, with nothing about their subject."""

    ch_names: Annotated[list[str], "all"]
    types: Annotated[list[str], "all"]
    bads: list[str]
    sfreq: float
    #: The EEG channels that re-referencing made zero.
    zeros: list[str]
    #: The active projectors, as a matrix.
    projector: Annotated[Floats, "all all"]
    is_rereferenced: bool
    #: That of the MEG's compensation.
    grade: int
    #: The number of trials averaged into each sample.
    nave: float
    #: The cutoff in Hz that the data were known to have, else 0.
    highpass: float

    @classmethod
    def of(cls, recording: Recording) -> "Origin":
        """Take what is needed from ``recording``."""
        info, zeros = recording.info, []
        if info["custom_ref_applied"] and (eeg := mne.pick_types(info, eeg=True)).size:
            zeros = [info.ch_names[row] for row in eeg[zero_channels(recording.source, eeg)]]
        return cls(
            ch_names=list(info.ch_names),
            types=info.get_channel_types(),
            bads=list(info["bads"]),
            sfreq=info["sfreq"],
            zeros=zeros,
            projector=active_projector(info),
            is_rereferenced=bool(info["custom_ref_applied"]),
            grade=info.compensation_grade or 0,
            nave=float(recording.inst.nave) if recording.kind == "evoked" else 1.0,
            highpass=float(info["highpass"]),
        )

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.info.ch_names == self.ch_names and self.nave > 0, "channels and trials")

    @cached_property
    def info(self) -> mne.Info:
        """The names, types and rate of the channels, and which were bad."""
        info = mne.create_info(self.ch_names, self.sfreq, self.types)
        info["bads"] = list(self.bads)
        return info


@dataclass(frozen=True, eq=False)
class Fit:
    """All that one step has learnt."""

    kind: Kind
    settings: Settings
    #: All options, as the provenance shows them.
    params: dict[str, Any]
    #: The channel names of each group, and the model of each that has one.
    groups: dict[str, list[str]]
    models: dict[str, Fitted]
    origin: Origin
    #: What concerns all groups, and why some have no model.
    notes: list[Note]
    #: Whether ``noise="auto"`` chose this step.
    is_optional: bool

    @property
    def marked(self) -> list[str]:
        """The channels that join ``info["bads"]``."""
        return [n for g, m in self.models.items() for n in compress(self.groups[g], m.marked)]

    @property
    def bad(self) -> list[str]:
        """The channels that are bad throughout."""
        return [n for g, m in self.models.items() for n in compress(self.groups[g], m.bad)]


def fit(
    inst: Any, step: Step, marked: Collection[str], load: bool, memory: Memory
) -> tuple[Fit, Recording]:
    """Fit ``inst``, and return its recording too, so that it need not be loaded again.

    Earlier steps have ``marked`` some channels as bad. ``load`` applies to Raw.
    """
    kind, noise, settings, options, is_optional, keep, remove = step
    # Mistakes in the options come to light before any data are loaded.
    if isinstance(inst, mne.Evoked) and (is_optional or not kind.takes_evoked):
        raise NothingToDoError(
            f'In an Evoked the response is what stands out, and noise="{kind.name}" would remove '
            "it. Denoise the Raw or the Epochs, and average afterwards.",
            "in an average, what stands out is the response; denoise the Raw or the Epochs",
        )
    info, notes = _info_of(inst, step)
    keep.check("keep", info)
    remove.check("remove", info)
    groups, doubts = _groups_of(inst, info, step, marked)
    nave, is_mne = getattr(inst, "nave", 1), isinstance(inst, MNE_TYPES)
    given, more = kind.given(Request(noise, options.noise_cov, info, groups, nave, is_mne))
    recording = Recording.of(inst, options.skip_by_annotation, load=load, info=info, memory=memory)
    if not recording.source.fit_parts:
        raise ValueError(
            f"BAD_ annotations leave no {MIN_SAMPLES} samples in a row to estimate the noise "
            "from. Remove some of them, or fit MGWD on other data."
        )

    n_blocks = recording.n_samples * max(map(len, groups.values())) // BLOCK_VALUES
    is_in_memory = getattr(recording.inst, "preload", True)
    n_threads = thread_count(options.n_jobs if is_in_memory else options.n_jobs or 1, n_blocks)
    settings = replace(settings, sfreq=float(info["sfreq"]), n_threads=n_threads)
    with one_blas_thread():
        models, last = _fit_groups(recording, groups, step._replace(settings=settings), given)
    notes, origin = [*notes, *doubts, *more, *last], Origin.of(recording)
    return Fit(kind, settings, step.params, groups, models, origin, notes, is_optional), recording


def empty_fit(inst: Any, step: Step, load: bool) -> tuple[Fit, Recording]:
    """Return the fit that changes nothing, for data in which "auto" found nothing to do."""
    step, info = step._replace(kind=kind_named("auto")), _info_of(inst, step)[0]
    recording = Recording.of(inst, step.options.skip_by_annotation, load=load, info=info)
    origin = Origin.of(recording)
    return Fit(step.kind, step.settings, step.params, {}, {}, origin, [], True), recording


def _fit_groups(
    recording: Recording, groups: dict[str, list[str]], step: Step, given: Given
) -> tuple[dict[str, Fitted], list[Note]]:
    """Return the model of each group that can have one, and notes. A kind may split ``groups``."""
    models, declined, found, waiting = {}, {}, [], list(groups)
    while waiting:
        name = waiting.pop(0)
        try:
            group = _checked_group(recording, groups[name], step)
            if not step.kind.suits_any_signal:
                found += [doubt.about(name) for doubt in group.cap.layout.doubts]
            models[name] = step.kind.fit(group, step.settings, given)
        except SplitGroupError as split:
            other = next(f"{name} {i}" for i in count(2) if f"{name} {i}" not in groups)
            groups[name] = [channel for channel in groups[name] if channel not in split.apart]
            groups[other] = split.apart
            waiting += [name, other]
            found.append(Note(f"{name}: {split}, and are the group {other!r}"))
        except NoModelError as reason:
            declined[name] = reason.with_traceback(None)
    if step.is_optional and not models and not any(why.is_fault for why in declined.values()):
        raise NothingToDoError("; ".join(dict.fromkeys(map(str, declined.values()))))
    notes = []
    for name, why in declined.items():
        # A call that does nothing at all must not pass unseen.
        is_warning = why.is_fault or not step.is_optional
        is_harmless = bool(models) and not why.is_fault
        notes.append(Note(f"{name}: left unchanged: {why}", is_warning, is_harmless))
    return {name: models[name] for name in groups if name in models}, notes + found


def _checked_group(recording: Recording, names: list[str], step: Step) -> Group:
    """Return a group as the kind gets it, unless no one model can describe it."""
    is_default = step.options.picks is None and isinstance(step.options.groups, str)
    types = types_of(recording.info, names) - {"fnirs_od"}
    if is_default and any(kind.startswith("fnirs_") for kind in types):
        raise NoModelError(
            "the noise of raw fNIRS light does not add to its signal; convert it to optical "
            "density or haemoglobin first, or name the type in picks"
        )
    # A step that only ``remove`` calls for finds fault with no other channel.
    keep = step.keep._replace(channels=tuple(names)) if step.noise is None else step.keep
    group = Group(recording, names, step.settings.n_threads, keep, step.remove)
    if not step.kind.suits_any_signal and (heads := group.cap.heads).any():
        apart = list(compress(names, heads == heads.max()))
        why = f"{name_list(apart, 3)} repeat others' places, as on a second head"
        raise SplitGroupError(apart, why)
    return group


def _info_of(inst: Any, step: Step) -> tuple[mne.Info, list[Note]]:
    """Return the channels of an object or an array, and a warning if its rate is assumed."""
    info = inst.info if isinstance(inst, MNE_TYPES) else step.options.info
    sfreq = step.options.sfreq
    if sfreq is not None and not (isinstance(sfreq, Real) and 0 < float(sfreq) < np.inf):
        raise ValueError(f"sfreq must be the sampling rate in Hz, or None, got {sfreq!r}.")
    if info is not None:
        if sfreq and not np.isclose(sfreq, info["sfreq"]):
            text = f"sfreq is {sfreq:g} Hz, but info says {info['sfreq']:g} Hz. Leave out sfreq."
            raise ValueError(text)
        return info, []
    if hasattr(step.noise, "info"):
        raise TypeError(
            "The channels of an array have no names to match the recording of the noise by. Pass "
            "noise.get_data() in the same order, or give MGWD the info."
        )
    # Such an array is one kind of channel, named by index.
    info = mne.create_info(np.atleast_2d(inst).shape[-2], sfreq or _USUAL_SFREQ, "eeg")
    text = (
        f"the sampling rate is unknown, so {_USUAL_SFREQ:g} Hz was assumed; pass sfreq, as it "
        "sets the scales"
    )
    return info, [] if sfreq or step.kind.suits_any_signal else [Note(text, True)]


def _groups_of(
    inst: Any, info: mne.Info, step: Step, marked: Collection[str]
) -> tuple[dict[str, list[str]], list[Note]]:
    """Return the groups, without the channels that this step must not touch."""
    types, picks, groups = step.kind.types, step.options.picks, step.options.groups
    left_out = {*marked, *(step.kind.not_in_auto(info, picks) if step.is_optional else ())}
    named = make_groups(info, picks, groups, types, left_out)
    by_type = set().union(*named.values()) - picked_singly(info, picks, groups)
    foreign = [name for name in not_eeg(inst, info) if name in by_type]
    if not foreign or step.kind.suits_any_signal:
        return named, []
    text = (
        f"left unchanged, as their names or units show them to be no EEG: {name_list(foreign)}. "
        "Give them their types with set_channel_types, or pick them by name to denoise them"
    )
    return make_groups(info, picks, groups, types, {*left_out, *foreign}), [Note(text, True)]
