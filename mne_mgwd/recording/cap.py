"""What a group's channels are, worked out once from ``info``, their names and the data."""

from dataclasses import dataclass, field, replace
from itertools import compress

import mne
import numpy as np
from mne.io.constants import FIFF

from ..engine.note import Note, counted, name_list
from ..engine.ties import TIED, is_average, some_steps
from ..numerics.arrays import Bools, Floats, Ints
from .positions import (
    HEAD_CENTRE,
    directions,
    electrodes_named,
    head_centre,
    own_position,
    placed_info,
    standard_positions,
)
from .projectors import active_projector
from .recording import Recording

#: With fewer standard names than this share, they are chance, as BioSemi's "C3" is.
_MOST = 0.6
#: The degrees by which a digitised electrode may lie off its name's place.
_OFF_ITS_NAME = 35.0
ELECTRODES, BIPOLAR, CSD, OTHER = "electrode", "bipolar channel", "CSD channel", "channel"


@dataclass(frozen=True, eq=False)
class Layout:
    """Each channel as a combination of sensors, and where those are."""

    #: What each channel is: ``ELECTRODES`` on one reference, ``BIPOLAR``, ``CSD`` or ``OTHER``.
    form: str
    #: ``(n_channels, n_sensors)``. The row of a channel without a place is zero.
    derivation: Floats
    #: ``(n_sensors, 3)``, in head coordinates, and what gave them.
    sensors: Floats
    placed_by: str
    #: Whether they are known to lie as on a head, and not just among themselves.
    is_oriented: bool = True
    doubts: list[Note] = field(default_factory=list)

    @property
    def placed(self) -> Bools:
        """The channels that have a place."""
        return np.asarray(self.derivation.any(axis=1))

    @property
    def positions(self) -> Floats:
        """Where to draw each channel: at its sensor or between its two; NaN if unknown."""
        weights = np.abs(self.derivation)
        return weights @ self.sensors / np.where(self.placed, weights.sum(axis=1), np.nan)[:, None]


@dataclass(frozen=True, eq=False)
class Cap:
    """A group's `Layout`, its heads, and the ties between its channels that the data obey."""

    info: mne.Info
    rows: Ints
    layout: Layout
    #: For each channel, the head that it is on, from 0.
    heads: Ints
    is_averaged: bool
    #: The active projectors, if they still hold.
    projector: Floats

    @classmethod
    def of(cls, recording: Recording, rows: Ints) -> "Cap":
        """Describe some ``rows`` of a recording."""
        info, steps = recording.info, some_steps(recording.source, rows)
        layout = _layout(info, rows)
        projector = active_projector(info)[np.ix_(rows, rows)]
        # A projector stays active after a pick, which undoes it.
        if np.abs(steps - steps @ projector.T).sum() > TIED * np.abs(steps).sum():
            projector = np.eye(len(rows))
        is_averaged = layout.form == ELECTRODES and is_average(steps)
        return cls(info, rows, layout, _heads(layout), is_averaged, projector)

    @property
    def description(self) -> str:
        """What was taken to be true, in a few words."""
        layout, n_placed = self.layout, self.layout.placed.sum()
        words = [counted(len(self.rows), layout.form)]
        if layout.form == ELECTRODES:
            words.append("average reference" if self.is_averaged else "one common reference")
        by = "their names" if layout.placed_by == "standard names" else "their positions"
        some = "" if n_placed == len(self.rows) else f"{n_placed} of them "
        words.append(f"{some}placed by {by}" if n_placed and layout.is_oriented else "not placed")
        return ", ".join(words)

    def interpolation(self, is_bad: Bools) -> Floats:
        """Return the weights that give the bad channels from the others; zero where none do."""
        layout, weights = self.layout, np.zeros((len(is_bad), len(is_bad)))
        placed, good = layout.placed, layout.placed & ~is_bad
        if layout.form == BIPOLAR:
            # Another chain between its two electrodes gives a channel exactly. Nothing else does.
            weights[:, good] = layout.derivation @ np.linalg.pinv(layout.derivation[good])
            weights = weights.round(9)
            is_exact = np.isclose(weights @ layout.derivation, layout.derivation, atol=1e-6).all(1)
            return weights * (is_bad & is_exact)[:, None]
        if not (is_bad & placed).any() or good.mean() < _MOST:
            return weights
        if layout.form == ELECTRODES:
            part, centre = placed_info(layout.sensors), head_centre(layout.sensors)
        elif layout.is_oriented:
            part, centre = mne.pick_info(self.info, self.rows[placed]), np.array(HEAD_CENTRE)
        else:
            return weights
        # MNE shows its weights only by what it does to data.
        with mne.use_log_level("error"):
            probe = mne.io.RawArray(np.eye(placed.sum()), part)
            probe.info["bads"] = list(compress(part.ch_names, is_bad[placed]))
            try:
                weights[np.ix_(placed, placed)] = probe.interpolate_bads(origin=centre).get_data()
            except (ValueError, RuntimeError):  # such as unknown coils
                return weights
        return np.nan_to_num(weights) * is_bad[:, None]


def _layout(info: mne.Info, rows: Ints) -> Layout:
    channels, types = [info["chs"][row] for row in rows], set(info.get_channel_types(rows))
    own = np.array([own_position(info, channel) for channel in channels])
    if types not in ({"eeg"}, {"csd"}):
        is_oriented = not types & {"mag", "grad"} or info["dev_head_t"] is not None
        return _one_sensor_each(OTHER, own, "positions", is_oriented)
    names = [electrodes_named(channel["ch_name"]) for channel in channels]
    is_pair = np.array([len(name) == 2 for name in names])
    is_derived = is_pair | [ch["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR for ch in channels]
    # Pairs that all end in one electrode have it as their reference.
    if is_pair.any() and len({name[1] for name in compress(names, is_pair)}) == 1 < is_pair.sum():
        is_derived &= ~is_pair
    if is_derived.mean() > 0.5:
        return _bipolar(names)
    unknown = np.full(3, np.nan)
    named = np.array([standard_positions()[name[0]] if name else unknown for name in names])
    own[is_derived] = named[is_derived] = np.nan
    is_oriented = all(channel["coord_frame"] == FIFF.FIFFV_COORD_HEAD for channel in channels)
    form = ELECTRODES if types == {"eeg"} else CSD
    if np.isfinite(named[:, 0]).mean() < _MOST:
        return _one_sensor_each(form, own, "positions", is_oriented)
    if np.isfinite(own).all(axis=1).mean() < _MOST or not is_oriented:
        return _one_sensor_each(form, named, "standard names")
    return _checked_by_names(form, own, named, [channel["ch_name"] for channel in channels])


def _checked_by_names(form: str, own: Floats, named: Floats, names: list[str]) -> Layout:
    """Go by the positions, unless some contradict their standard names."""
    both = np.isfinite((own + named).sum(axis=1))
    cosines = np.sum(directions(own[both]) * directions(named[both]), axis=1)
    wrong = list(compress(compress(names, both), cosines < np.cos(np.radians(_OFF_ITS_NAME))))
    if not wrong:
        return _one_sensor_each(form, own, "positions")
    text = (
        f"the positions of {name_list(wrong, 4)} contradict their standard names, as in a montage "
        "that is turned, mirrored or mislabelled, so the names were used. Check it with "
        "plot_sensors(show_names=True)"
    )
    return replace(_one_sensor_each(form, named, "standard names"), doubts=[Note(text, True)])


def _one_sensor_each(form: str, places: Floats, by: str, is_oriented: bool = True) -> Layout:
    placed = np.isfinite(places).all(axis=1)
    return Layout(form, np.eye(len(places))[:, placed], places[placed], by, is_oriented)


def _bipolar(names: list[tuple[str, ...]]) -> Layout:
    electrodes = sorted({electrode for name in names if len(name) == 2 for electrode in name})
    derivation = np.zeros((len(names), len(electrodes)))
    for row, name in zip(derivation, names, strict=True):
        if len(name) == 2:
            row[electrodes.index(name[0])] += 1
            row[electrodes.index(name[1])] -= 1
    places = np.reshape([standard_positions()[electrode] for electrode in electrodes], (-1, 3))
    return Layout(BIPOLAR, derivation, places, "standard names")


def _heads(layout: Layout) -> Ints:
    """Count how often each channel's place came before. Most come twice if there are two caps."""
    offsets = np.abs(layout.positions[:, None] - layout.positions).max(axis=2)
    before = np.tril(offsets < 1e-4, -1).sum(axis=1)
    counts = np.bincount(before)
    is_cap = (counts[before] >= max(_MOST * counts[0], 2)) & (layout.form != OTHER)
    return np.where(is_cap, before, 0)
