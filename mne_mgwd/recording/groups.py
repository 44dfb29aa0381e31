"""Choose the channels, and decide which are denoised together."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import mne
import numpy as np

from ..engine.note import NoModelError, NothingToDoError, name_list
from ..engine.settings import MAX_CHANNELS
from .projectors import has_sss, ties_in

Picks: TypeAlias = str | int | slice | Sequence[str] | Sequence[int] | np.ndarray | None
Groups: TypeAlias = str | Mapping[str, Picks]

#: In the other types, saccades, heartbeats and spikes are the signal.
SCALP: tuple[str, ...] = ("meg", "eeg", "csd")
SIGNALS: tuple[str, ...] = (*SCALP, "seeg", "ecog", "dbs", "fnirs", "eog", "ecg", "emg")
NO_SCALP = "there is no scalp EEG or MEG, and in other signals what stands out is what is studied"
#: Amounts of light.
POSITIVE_TYPES = ("fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_td_gated_amplitude")


def pick_names(
    info: mne.Info, picks: Picks, option: str = "picks", kinds: Sequence[str] = SIGNALS
) -> list[str]:
    """Return the channels that ``picks`` means in MNE, in the order of ``info``."""
    if picks is None:
        found = mne.pick_types(info, ref_meg=False, exclude="bads", **dict.fromkeys(kinds, True))
        return [info.ch_names[i] for i in found]
    if not isinstance(picks, slice):
        picks = np.atleast_1d(np.asarray(picks)).tolist()
        if not picks:
            return []
    try:
        # MNE resolves picks publicly only on an object, so pick from an empty one.
        probe = mne.io.RawArray(np.zeros((info["nchan"], 1)), info.copy(), verbose="error")
        names = set(probe.pick(picks, exclude="bads", verbose="error").ch_names)
    except (ValueError, IndexError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"{option}={picks!r} does not match the channels ({error}). Use names, types or "
            f"indices of the {info['nchan']} channels in info: {name_list(info.ch_names)}."
        ) from None
    return [name for name in info.ch_names if name in names]


def picked_singly(info: mne.Info, picks: Picks, groups: Groups) -> set[str]:
    """Return the channels that the options give by name or index, and not just by their type."""
    given = [picks, *(groups.values() if isinstance(groups, Mapping) else ())]
    items = [i for p in given if not isinstance(p, slice | None) for i in np.ravel(p).tolist()]
    indices = [i for i in items if isinstance(i, int) and -info["nchan"] <= i < info["nchan"]]
    return {name for name in info.ch_names if name in items} | {info.ch_names[i] for i in indices}


def make_groups(
    info: mne.Info,
    picks: Picks,
    groups: Groups,
    kinds: Sequence[str],
    left_out: Collection[str] = (),
) -> dict[str, list[str]]:
    """Return each group's channel names. ``left_out`` have the right type, but not the signal."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    if isinstance(groups, Mapping) and picks is None:
        picks = "all"
    # Trigger codes are not measurements, even under picks="all".
    picked = [name for name in pick_names(info, picks, kinds=kinds) if types[name] != "stim"]
    kept = [name for name in picked if name not in left_out]
    if picked and not kept:
        raise NothingToDoError(
            f"By their names or units, {name_list(picked)} are no EEG, and no other channels are "
            "picked. Pick them by name to denoise them all the same.",
            NO_SCALP,
        )
    if not picked:
        others = "misc channels" if kinds is SIGNALS else f"types other than {', '.join(kinds)}"
        raise NothingToDoError(
            f"The picks ({'the default' if picks is None else repr(picks)}) leave no channels to "
            f"denoise. Bad and stim channels are left out, and {others} must be picked by name "
            f"or type. The types here are {sorted(set(types.values()))}.",
            NO_SCALP,
        )
    found: dict[str, list[str]] = {}
    if isinstance(groups, Mapping):
        for group, names in _named_groups(info, groups, picked).items():
            if names := [name for name in names if name not in left_out]:
                found[group] = names
    elif isinstance(groups, str) and groups == "channel":
        found = {name: [name] for name in kept}
    elif isinstance(groups, str) and groups == "auto":
        meg, tied = {"mag", "grad"}, (names.intersection(picked) for _, names in ties_in(info))
        joint = meg if any(meg <= {types[name] for name in names} for names in tied) else set()
        for name in kept:
            found.setdefault("meg" if types[name] in joint else types[name], []).append(name)
    else:
        raise ValueError(
            f'groups must be "auto", "channel" or a dict of name to channels, got {groups!r}.'
        )
    for group, names in found.items():
        if len(names) > MAX_CHANNELS:
            raise ValueError(
                f"Group {group!r} has {len(names)} channels, and the limit is {MAX_CHANNELS}. "
                "Split it with groups={name: channels}."
            )
    return found


def broken_constraints(info: mne.Info, groups: Mapping[str, Sequence[str]]) -> list[str]:
    """Name what ties together channels that are not denoised together."""
    ties = {tie: names.difference(info["bads"]) for tie, names in ties_in(info)}
    return [
        f"the {tie} spans channels that are not in one group, so the result does not keep it"
        for tie, tied in ties.items()
        if any(0 < len(tied.intersection(names)) < len(tied) for names in groups.values())
    ]


def off_the_scalp(info: mne.Info) -> list[str]:
    """Return the channels that are neither scalp EEG nor MEG."""
    scalp = mne.pick_types(info, meg=True, eeg=True, csd=True, ref_meg=False, exclude=())
    return [name for row, name in enumerate(info.ch_names) if row not in scalp]


def types_of(info: mne.Info, names: Collection[str]) -> set[str]:
    """Return the types of the named channels, also where a name is that of a type."""
    pairs, wanted = zip(info.ch_names, info.get_channel_types(), strict=True), set(names)
    return {kind for name, kind in pairs if name in wanted}


def require_own_noise(info: mne.Info, names: Sequence[str], remedy: str) -> None:
    """Decline unless what these channels do not share with each other is mostly noise."""
    types = types_of(info, names)
    if others := sorted(types - {"eeg", "mag", "grad", "ref_meg", "misc"}):
        raise NoModelError(
            f"what {' and '.join(others)} channels do not share is mostly signal; {remedy}"
        )
    if types & {"mag", "grad"} and has_sss(info):
        raise NoModelError("after SSS no channel has noise of its own left; denoise before SSS")


def require_one_type(info: mne.Info, names: Sequence[str]) -> None:
    """Decline unless the channels can be compared by their size."""
    if len(types_of(info, names)) > 1:
        raise NoModelError(
            "channels are judged beside others of their type; give each type its own group"
        )


def _named_groups(
    info: mne.Info, groups: Mapping[str, Picks], picked: list[str]
) -> dict[str, list[str]]:
    if not groups or not all(isinstance(group, str) for group in groups):
        raise ValueError("groups must map at least one name, a string, to its channels.")
    found = {}
    for group, channels in groups.items():
        names = set(pick_names(info, channels, f"groups[{group!r}]"))
        found[group] = [name for name in picked if name in names]
        if not found[group]:
            raise ValueError(
                f"Group {group!r} is empty: it has no channels that are picked and not bad. "
                "Remove it from groups, or widen picks."
            )
    counts = Counter(name for names in found.values() for name in names)
    if shared := [name for name, count in counts.items() if count > 1]:
        raise ValueError(
            f"The groups overlap: {name_list(shared)} in more than one. Put each channel in "
            "one group."
        )
    return found
