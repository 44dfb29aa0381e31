"""Calibrate on a stream, and then publish its cleaned copy."""

import argparse
import shutil
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from itertools import compress

import mne
import numpy as np

from ...estimator import MGWD
from ...live import LiveDenoiser
from ...recording.groups import name_list
from .source import Source, lsl

#: Seconds of the calibration on which the denoiser settles before anything is published.
_WARM_UP = 20
#: Seconds between a log's lines about failed channels, which may come and go.
_LOG_PAUSE = 10


class Status:
    """One line that is rewritten on a terminal. A log gets a line for each state."""

    def __init__(self) -> None:
        self._state, self._line, self._shown_at, self._width = "", "", -np.inf, 0

    def show(self, state: str, figures: str = "", failed: Sequence[str] = ()) -> None:
        """Show a state, its figures of the moment, and the channels that have failed."""
        is_new, now = state != self._state, time.monotonic()
        line = f"{state} (failed: {name_list(list(failed))})" if failed else state
        if sys.stderr.isatty() and (is_new or now - self._shown_at > 0.25):
            line = (line + figures).ljust(self._width)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._shown_at, self._width = now, len(line)
        elif is_new or (line != self._line and now - self._shown_at > _LOG_PAUSE):
            print(line, file=sys.stderr, flush=True)
            self._line, self._shown_at = line, -np.inf if is_new else now
        self._state = state

    def close(self) -> None:
        """Leave the line, so that a message can follow."""
        if self._width:
            print(file=sys.stderr)
        self._width = 0


def run(args: argparse.Namespace) -> None:
    """Relay the stream until the user interrupts, or its loss raises ``ConnectionError``."""
    _check_options(args)
    with closing(Status()) as status, mne.use_log_level("warning"):
        _relay(args, status)


def _check_options(args: argparse.Namespace) -> None:
    """Fail now, and not after a minute of calibration."""
    if args.name == args.stream:
        raise ValueError("--name must differ from the source's, or programs could confuse the two")
    if args.fit and (args.noise or args.calibrate or args.save_fit):
        raise ValueError("--fit needs no calibration; drop --noise, --calibrate and --save-fit")
    if args.save_fit and not args.save_fit.parent.is_dir():
        raise FileNotFoundError(f"the folder {args.save_fit.parent} does not exist; create it")
    if args.save_fit and args.save_fit.exists() and not args.overwrite:
        raise FileExistsError(f"{args.save_fit} exists; use it with --fit, or pass --overwrite")


def _relay(args: argparse.Namespace, status: Status) -> None:
    model = MGWD.load(args.fit) if args.fit else None
    live = model.live(delay=args.delay) if model else None
    fitted = live.highpass if live else 0
    cutoff = (fitted or 0.5) if args.highpass is None else args.highpass
    if fitted and not np.isclose(cutoff, fitted):
        text = f"the fit was made with a high-pass of {fitted:g} Hz, and --highpass is {cutoff:g}"
        print(f"mne-mgwd: warning: {text}, so it may clean less well", file=sys.stderr)
    status.show(f"Looking for {args.stream}")
    source = Source(args, cutoff)
    others = set(compress(source.info.ch_names, ~source.signals))
    if model and (clash := [n for group in model.groups_.values() for n in group if n in others]):
        raise ValueError(
            f"the fit needs {name_list(clash)}, which --exclude or the stream's description sets "
            "aside; drop that option, or calibrate anew"
        )
    # Open from the start, so that a recorder can be set up during the calibration.
    outlet = lsl.StreamOutlet(source.description(args.name or f"{args.stream}-mgwd"))
    if live is None:
        live = _calibrated(source, args, status)
    # The first results belong to the calibration, or to no sample.
    n_out = -live.n_delay
    for data, stamps in source.chunks():
        data, stamps = live(data, stamps, source.info)
        first, n_out = max(-n_out, 0), n_out + len(data)
        if n_out <= 0:
            continue
        data, stamps = data[first:] / source.scales, stamps[first:]
        if len(data) == 1:
            outlet.push_sample(data[0], float(stamps[0]))
        else:
            outlet.push_chunk(data, stamps)
        status.show(
            f"Publishing {outlet.name}",
            f": {n_out / outlet.sfreq:.0f} s, {source.age(stamps[-1]):.2f} s late, "
            f"{'in use' if outlet.has_consumers else 'no reader'}; Ctrl-C ends",
            live.failed,
        )


def _calibrated(source: Source, args: argparse.Namespace, status: Status) -> LiveDenoiser:
    seconds, sfreq = args.calibrate or 60, source.info["sfreq"]
    parts, n_times = [], 0
    for data, stamps in source.chunks(int(np.ceil(seconds * sfreq))):
        parts.append((data, stamps))
        n_times += len(data)
        status.show(f"Calibrating on {seconds:g} s", f": {n_times / sfreq:.0f} s")
    # The inlet keeps what arrives meanwhile.
    status.show("Fitting")
    status.close()
    noise = args.noise or ["auto"]
    model = MGWD(noise=noise[0] if len(noise) == 1 else noise)
    data, stamps = map(np.concatenate, zip(*parts, strict=True))
    model.fit(mne.io.RawArray(data.T, source.info))
    if args.save_fit:
        model.save(args.save_fit, overwrite=args.overwrite)
    live, last = model.live(delay=args.delay), slice(-round(_WARM_UP * sfreq), None)
    live(data[last], stamps[last], source.info)
    return live
