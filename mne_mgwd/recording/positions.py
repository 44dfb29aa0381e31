"""Where the channels are: by their own positions or, for EEG, by their standard names."""

import re
from functools import cache

import mne
import numpy as np

from ..numerics.arrays import Bools, Floats, Ints

#: What exports put around an electrode's name, as in "EEG Fp1-Ref" and "Fc5.".
_TRIMMINGS = re.compile(r"^eeg[ _:-]*|[ _:-]+(ref|le|re|ar|av|avg|car|[am][12]{1,2})$|[. ]+$")
#: With fewer standard names than this share, they are chance, as BioSemi's "C3" is.
_FEWEST_STANDARD = 0.6
#: The centre of an ordinary head, in head coordinates.
HEAD_CENTRE = (0.0, 0.0, 0.04)
_USUAL_CENTRE = np.array([0.0, 0.012, 0.044])


def head_positions(info: mne.Info, rows: Ints) -> tuple[Floats, str]:
    """Return the channels' places in head coordinates, NaN where unknown, and what gave them."""
    own = np.array([_own_position(info, info["chs"][row]) for row in rows])
    if np.isfinite(own).all(axis=1).mean() < _FEWEST_STANDARD and _is_eeg(info, rows):
        names = (_TRIMMINGS.sub("", info.ch_names[row].lower()) for row in rows)
        standard = np.array([_standard_positions().get(n, np.full(3, np.nan)) for n in names])
        if np.isfinite(standard[:, 0]).mean() >= _FEWEST_STANDARD:
            return standard, "standard names"
    return own, "positions"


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
    design, target = (
        np.vstack([design, np.eye(3, 4)]),
        np.r_[radius**2 / (2 * radius.mean()), 0, 0, 0],
    )
    return _USUAL_CENTRE + np.linalg.lstsq(design, target, rcond=None)[0][:3]


def interpolation(info: mne.Info, rows: Ints, is_bad: Bools) -> Floats:
    """Return the weights with which MNE interpolates bad channels; zero where it cannot."""
    positions, weights = head_positions(info, rows)[0], np.zeros((len(rows), len(rows)))
    placed = np.isfinite(positions).all(axis=1)
    if not (is_bad & placed).any() or np.sum(placed & ~is_bad) < _FEWEST_STANDARD * len(rows):
        return weights
    with mne.use_log_level("error"):
        if _is_eeg(info, rows):
            part, centre = placed_info(positions[placed]), head_centre(positions[placed])
        else:
            part, centre = mne.pick_info(info, rows[placed]), np.array(HEAD_CENTRE)
        # MNE shows its weights only by what it does to data.
        probe = mne.io.RawArray(np.eye(placed.sum()), part)
        probe.info["bads"] = [
            n for n, bad in zip(part.ch_names, is_bad[placed], strict=True) if bad
        ]
        try:
            weights[np.ix_(placed, placed)] = probe.interpolate_bads(origin=centre).get_data()
        except (ValueError, RuntimeError):  # such as MEG without a head position
            return weights
    return np.nan_to_num(weights) * is_bad[:, None]


def _is_eeg(info: mne.Info, rows: Ints) -> bool:
    return set(info.get_channel_types(rows)) == {"eeg"}


def _own_position(info: mne.Info, channel: dict) -> Floats:
    position = channel["loc"][:3]
    if not np.any(position):
        return np.full(3, np.nan)
    if channel["kind"] == mne.io.constants.FIFF.FIFFV_MEG_CH and info["dev_head_t"] is not None:
        return mne.transforms.apply_trans(info["dev_head_t"], position)
    return position.copy()


@cache
def _standard_positions() -> dict[str, Floats]:
    # MNE 1.13 renamed this montage.
    name = next(
        n for n in ("colin27_1005", "standard_1005") if n in mne.channels.get_builtin_montages()
    )
    montage = mne.channels.make_standard_montage(name)
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    places = montage.get_positions()["ch_pos"]
    return {name.lower(): mne.transforms.apply_trans(to_head, p) for name, p in places.items()}
