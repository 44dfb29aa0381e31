"""Where sensors are: by their own positions or, for EEG, by their standard names."""

import re
from functools import cache

import mne
import numpy as np

from ..numerics.arrays import Floats

#: Two electrodes, as in "EEG C3-A2". MNE numbers a name that repeats.
_PAIR = re.compile(r"(?:eeg[ _:]*)?([a-z]+\d*[zh]?) ?[-–:] ?([a-z]+\d*[zh]?)(?:-\d+)?")
#: The ears and mastoids, which serve as a common reference.
_EARS = ("a1", "a2", "m1", "m2")
#: The centre of an ordinary head, in head coordinates.
HEAD_CENTRE = (0.0, 0.0, 0.04)
_USUAL_CENTRE = np.array([0.0, 0.012, 0.044])


def electrodes_named(name: str) -> tuple[str, ...]:
    """Return the standard electrode in a name such as "EEG Fp1-Ref", or a bipolar channel's two."""
    known, pair = standard_positions(), _PAIR.fullmatch(name.lower().strip(". "))
    if pair and all(word in known for word in pair.groups()) and pair[2] not in _EARS:
        return pair.groups()
    words = [word for word in re.findall("[a-z0-9]+", name.lower()) if word in known]
    # A reference may follow the electrode, and a participant's "P1" precede it.
    return tuple([word for word in words if word not in _EARS][-1:] or words[:1])


def directions(positions: Floats) -> Floats:
    """Return the unit vectors from the centre of the head to EEG electrodes."""
    outward = positions - head_centre(positions)
    return outward / np.linalg.norm(outward, axis=1, keepdims=True)


def placed_info(positions: Floats) -> mne.Info:
    """Return the info of EEG channels at ``positions``."""
    info = mne.create_info(len(positions), 1000.0, "eeg")
    places = dict(zip(info.ch_names, positions, strict=True))
    return info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))


def head_centre(positions: Floats) -> Floats:
    """Return the centre of the sphere through EEG electrodes, as far as they tell it."""
    offsets = positions - _USUAL_CENTRE
    # Each electrode's distance is as sure as the usual centre is: to about 5 mm.
    radius = np.linalg.norm(offsets, axis=1)
    design = np.column_stack([2 * offsets, np.ones(len(offsets))]) / (2 * radius.mean())
    target = np.r_[radius**2 / (2 * radius.mean()), 0, 0, 0]
    shift = np.linalg.lstsq(np.vstack([design, np.eye(3, 4)]), target, rcond=None)[0]
    return _USUAL_CENTRE + shift[:3]


def own_position(info: mne.Info, channel: dict) -> Floats:
    """Return where a channel says that it is, MEG in head coordinates if it can; or NaN."""
    position = channel["loc"][:3]
    if not np.any(position):
        return np.full(3, np.nan)
    if channel["kind"] == mne.io.constants.FIFF.FIFFV_MEG_CH and info["dev_head_t"] is not None:
        return mne.transforms.apply_trans(info["dev_head_t"], position)
    return position.copy()


@cache
def standard_positions() -> dict[str, Floats]:
    """Return the places of the 10-05 system, by their names in lower case."""
    # MNE 1.13 renamed this montage.
    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    places = montage.get_positions()["ch_pos"]
    return {name.lower(): mne.transforms.apply_trans(to_head, p) for name, p in places.items()}
