"""The stream that is read: finding it, its channels and their units."""

import argparse
import re
import sys
import time
from collections.abc import Iterator
from statistics import mode
from typing import Any

import mne
import numpy as np

from ...numerics.arrays import Floats
from ...recording.groups import name_list
from .highpass import Highpass

try:
    from mne_lsl import lsl
except ImportError as error:
    raise ImportError(
        f'live needs mne-lsl ({error}); with Python 3.11 or later, pip install "mne-mgwd[live]"'
    ) from None

_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
_SIGNALS = (*_VOLTAGES, "mag", "grad", "ref_meg")
_POWERS = {"": 0, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9, "nano": -9}
_POWERS |= {"p": -12, "pico": -12, "f": -15, "femto": -15}
#: How LSL's conventions spell the values of ``--unit``.
_SPELT = {"V": "volts", "mV": "millivolts", "uV": "microvolts", "nV": "nanovolts"}
#: The steps between samples of a biosignal, in volts, lie far inside this range.
_PLAUSIBLE = (1e-9, 1e-2)


class Source:
    """An LSL stream, read in SI units and high-passed, with times on this machine's clock."""

    def __init__(self, args: argparse.Namespace, cutoff: float) -> None:
        self.name, self.timeout = args.stream, args.timeout
        found = _find(args.stream, args.source_id, args.timeout)
        if found.dtype == "string" or not found.sfreq:
            raise ValueError(f"{self.name!r} has text or no regular rate; name the signal's stream")
        if cutoff >= found.sfreq / 2:
            raise ValueError(f"--highpass must be below half the stream's {found.sfreq:g} Hz")
        self._inlet = lsl.StreamInlet(found, processing_flags=["clocksync"])
        try:
            self._inlet.open_stream(self.timeout)
            self._declared = self._inlet.get_sinfo(self.timeout)
            self._correction = self._inlet.time_correction(self.timeout)
        except (TimeoutError, RuntimeError):
            raise ConnectionError(
                f"{self.name!r} does not answer; check its program and the firewall"
            ) from None
        self.info = _channels(self._declared, args.exclude, bool(args.unit))
        types = self.info.get_channel_types()
        self.signals, self._voltages = np.isin(types, _SIGNALS), np.isin(types, _VOLTAGES)
        self._unit, self._cutoff = args.unit, cutoff
        self.scales = self._scales()
        self._filter = Highpass(cutoff, found.sfreq) if cutoff else None
        if cutoff:
            # A fit records the cutoff in the info, which MNE lets only a filter set.
            probe = mne.io.RawArray(np.zeros((len(types), 2)), self.info, verbose="error")
            self.info = probe.filter(cutoff, None, "all", method="iir", verbose="error").info
        self._needs_check = not args.unit

    def chunks(self, n_times: int = sys.maxsize) -> Iterator[tuple[Floats, Floats]]:
        """Yield the next samples as they come: ``(n_times, n_channels)``, and their times."""
        heard = time.monotonic()
        while n_times:
            try:
                data, stamps = self._inlet.pull_chunk(0.02, min(n_times, 1024))
            except (TimeoutError, RuntimeError):
                raise self._lost("closed") from None
            if len(stamps):
                n_times -= len(stamps)
                # Both are copied, as the inlet reuses its buffers.
                data = data * self.scales
                if self._needs_check:
                    self._check_size(data[:, self._voltages])
                if self._filter:
                    data[:, self.signals] = self._filter(data[:, self.signals], stamps)
                yield data, stamps.copy()
                heard = time.monotonic()
            elif time.monotonic() - heard > self.timeout:
                raise self._lost(f"sent nothing for {self.timeout:g} s (--timeout)")

    def age(self, stamp: float) -> float:
        """Return the seconds since ``stamp``, which some connectors give as Unix time."""
        # The inlet has shifted a Unix time too, by the offset between the two LSL clocks.
        ages = lsl.local_clock() - stamp, time.time() + self._correction - stamp
        return float(min(ages, key=abs))

    def description(self, name: str) -> Any:
        """Return the source's description, as that of the cleaned stream."""
        old = self._declared
        dtype = "float32" if old.dtype == np.float32 else "float64"
        # With an ID, readers reconnect by themselves when the command is run again.
        new = lsl.StreamInfo(
            name, old.stype, old.n_channels, old.sfreq, dtype, f"{name}:{old.source_id}"
        )
        for node in _children(old.desc):
            new.desc.append_copy(node)
        if self._unit:
            if new.desc.child("channels").child("channel").empty():
                new.set_channel_names(self.info.ch_names)
                new.set_channel_types(self.info.get_channel_types())
            nodes = _children(new.desc.child("channels"))
            for node, is_voltage in zip(nodes, self._voltages, strict=False):
                if is_voltage:
                    node.remove_child(node.child("unit"))
                    node.append_child_value("unit", _SPELT[self._unit])
        if 0 < self._cutoff == self.info["highpass"]:
            filters = new.desc.child("filters")
            filters = new.desc.append_child("filters") if filters.empty() else filters
            filters.remove_child(filters.child("highpass"))
            filters.append_child_value("highpass", str(self._cutoff))
        return new

    def _scales(self) -> Floats:
        units = dict(enumerate(self._declared.get_channel_units() or ()))
        scales = np.ones(len(self.signals))
        for k in np.flatnonzero(self.signals):
            scales[k] = unit_scale((self._voltages[k] and self._unit) or units.get(int(k)) or "")
        if unknown := [self.info.ch_names[k] for k in np.flatnonzero(np.isnan(scales))]:
            raise ValueError(
                f"{self.name!r} declares no known unit for {name_list(unknown)}; pass --unit uV "
                "or the like, or --exclude those channels"
            )
        return scales

    def _check_size(self, volts: Floats) -> None:
        # Steps, since an amplifier's offset can be a thousand times the signal.
        steps = np.abs(np.diff(volts, axis=0))
        if (steps := steps[steps > 0]).size:
            self._needs_check = False
            if not _PLAUSIBLE[0] < (size := np.median(steps)) < _PLAUSIBLE[1]:
                raise ValueError(
                    f"in its declared unit, {self.name!r} moves by {size:.1g} V a sample, which "
                    "no biosignal does; give the true unit, such as --unit uV"
                )

    def _lost(self, how: str) -> ConnectionError:
        return ConnectionError(
            f"lost {self.name!r}, which {how}; restart its program, and then this command"
        )


def unit_scale(unit: str) -> float:
    """Return a declared unit in V, T or T/m, or NaN if it is unknown."""
    unit = unit.strip().casefold()
    # mne-lsl declares the power of ten.
    if re.fullmatch(r"-?\d\d?(\.0*)?", unit):
        return 10 ** float(unit)
    match = re.fullmatch(r"(\w*?)[ -]?(v|volts?|t|teslas?|t/m)", unit)
    return 10.0 ** _POWERS.get(match[1], np.nan) if match else np.nan


def _find(name: str, source_id: str | None, timeout: float) -> Any:
    deadline = time.monotonic() + timeout
    # Short rounds, since Ctrl-C cannot interrupt one.
    while True:
        seen = lsl.resolve_streams(1.0)
        found = [s for s in seen if s.name == name and source_id in (None, s.source_id)]
        # A device may give its markers, motion and pulse the name and ID of its EEG.
        found = [s for s in found if s.sfreq] or found
        found = [s for s in found if s.stype.lower() in (*_SIGNALS, "meg", "exg")] or found
        if len(found) == 1:
            return found[0]
        if found:
            ids = name_list(sorted(s.source_id for s in found))
            raise ValueError(f"several streams are named {name!r}; pass --source-id, one of {ids}")
        if time.monotonic() > deadline:
            others = ", ".join(sorted(f"{s.name!r} (ID {s.source_id!r})" for s in seen))
            raise ConnectionError(
                f"found no stream {name!r} in {timeout:g} s; start its program, and check the "
                f"name and the firewall. Streams in sight: {others or 'none'}"
            )


def _channels(declared: Any, exclude: list[str], has_unit: bool) -> mne.Info:
    """Return the stream's info, in which whatever passes unchanged is no biosignal."""
    if declared.get_channel_names():
        info = declared.get_channel_info()
    else:  # mne-lsl would warn, and declare a low-pass of 0.5 Hz
        kind = declared.stype.strip().lower()
        kind = kind if kind in _SIGNALS else "misc"
        info = mne.create_info(declared.n_channels, declared.sfreq, kind)
    if absent := sorted(set(exclude).difference(info.ch_names)):
        raise ValueError(f"--exclude {name_list(absent)}: not among {name_list(info.ch_names)}")
    types = [(kind or "").strip().lower() for kind in declared.get_channel_types() or ()]
    known = ("", *mne.io.get_channel_type_constants(include_defaults=True))
    if set(types) & set(_SIGNALS):
        # mne-lsl would give a "Trigger" or an "AUX" channel the stream's own type.
        others = [n for n, kind in zip(info.ch_names, types, strict=False) if kind not in known]
        exclude = [*exclude, *others]
    kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    if not types and not set(kinds.values()) & set(_SIGNALS):
        if not has_unit:
            raise ValueError(
                f"{declared.name!r} does not say what its channels are. To take them for EEG, pass "
                f"--unit uV or the like, and --exclude any others among {name_list(list(kinds))}"
            )
        kinds = dict.fromkeys(kinds, "eeg")
    kinds |= dict.fromkeys(exclude, "misc")
    given = zip(kinds, declared.get_channel_units() or (), strict=False)
    units = {name: unit for name, unit in given if kinds[name] in _SIGNALS}
    # A trigger's "code" is no voltage. The usual unit may be "counts", for --unit to correct.
    usual = mode(units.values()) if units else None
    odd = [n for n, unit in units.items() if unit and unit != usual and np.isnan(unit_scale(unit))]
    kinds |= dict.fromkeys(odd, "misc")
    if not set(kinds.values()) & set(_SIGNALS):
        raise ValueError(f"{declared.name!r} has no channel typed as EEG or the like; name another")
    # MNE refuses to change the type of a channel while a projector names it.
    projectors, info["projs"][:] = list(info["projs"]), []
    changed = zip(kinds.items(), info.get_channel_types(), strict=True)
    info.set_channel_types({n: k for (n, k), old in changed if k != old}, on_unit_change="ignore")
    info["projs"].extend(projectors)
    return info


def _children(parent: Any) -> Iterator[Any]:
    node = parent.first_child()
    while not node.empty():
        yield node
        node = node.next_sibling()
