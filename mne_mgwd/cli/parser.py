"""The command's options. Nothing heavy is imported, so that ``--help`` answers at once."""

import argparse
import io
import json
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

from .. import __version__
from ..engine.settings import DEFAULT_SKIP, METHODS
from ..kinds import kind_named, noise_names
from .bids.tree import FORMATS
from .shell import full_path

#: For an option that takes a list, and may be repeated.
_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
_IN_TURN = "several are removed in turn"


def auto_or_integer(text: str) -> int | str:
    """Parse the value of ``--level`` or ``--window``."""
    return text if text == "auto" else int(text)


def name_and_value(text: str) -> tuple[str, Any]:
    """Parse a ``--reader-option``. Its value is JSON, True, False or None, or else text."""
    name, is_pair, value = text.partition("=")
    if not is_pair or not name.isidentifier():
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, got {text!r}")
    as_json = {"True": "true", "False": "false", "None": "null"}.get(value, value)
    try:
        return name, json.loads(as_json)
    except ValueError:
        return name, value


def _number_within(low: float, high: float, unit: str) -> Callable[[str], float]:
    """Return a parser of numbers from ``low`` to ``high``."""

    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g} {unit}, got {text}")
        return float(text)

    return number


def _live_kind(name: str) -> str:
    if name in noise_names() and not kind_named(name).runs_live:
        raise argparse.ArgumentTypeError(f"{name} needs seconds of the future; use auto")
    return name


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. Paths that it lacks may stand after the kinds of ``--noise``."""
    parser = make_parser()
    with suppress(SystemExit), redirect_stderr(io.StringIO()), redirect_stdout(io.StringIO()):
        return parser.parse_args(words)
    # Written as --noise=KIND, the option takes no further word.
    kinds = (*noise_names(), "emptyroom")
    tied: list[str] = []
    for word in words:
        if word in kinds and tied and tied[-1] == "--noise":
            tied[-1] = f"--noise={word}"
        elif word in kinds and tied and tied[-1].startswith("--noise="):
            tied.append(f"--noise={word}")
        else:
            tied.append(word)
    return parser.parse_args(tied)


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="mne-mgwd", description="Multivariate goodness-of-fit wavelet denoising."
    )
    parser.add_argument("--version", action="version", version=f"mne-mgwd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser("demo", help="denoise simulated recordings").add_argument
    add("--out-dir", type=full_path, default="mgwd-demo", metavar="DIR", help="default: mgwd-demo")
    add("--overwrite", action="store_true", help="replace an earlier demo")

    # Abbreviations would break when a later release adds an option.
    denoise = commands.add_parser("denoise", help="denoise raw or epochs files", allow_abbrev=False)
    add = denoise.add_argument
    add("files", nargs="+", type=full_path, metavar="FILE", help="what MNE reads as raw, or epochs")
    add("--out-dir", type=full_path, required=True, metavar="DIR", help="where the results go")
    _add_batch_options(denoise, "")

    bids = commands.add_parser("bids", help="denoise a BIDS data set", allow_abbrev=False)
    add = bids.add_argument
    add("bids_dir", type=full_path, metavar="BIDS_DIR", help="the data set")
    add("out_dir", type=full_path, metavar="OUT_DIR", help="such as BIDS_DIR/derivatives/mgwd")
    add("analysis_level", choices=["participant"], help="the only level")
    for entity in ("participant", "session", "task"):
        # The BIDS Apps convention has spelt these both ways.
        flags = f"--{entity}-label", f"--{entity}_label", f"--{entity}"
        add(*flags, metavar="LABEL", help="default: all", **_MANY)
    add("--datatype", nargs="+", choices=list(FORMATS), help="default: all")
    _add_batch_options(bids, "emptyroom (each MEG recording's own), ")

    _add_live_options(commands.add_parser("live", help="clean an LSL stream", allow_abbrev=False))
    return parser


def _add_batch_options(parser: argparse.ArgumentParser, more_noises: str) -> None:
    add = parser.add_argument_group("what to remove").add_argument
    noises = f"{', '.join(noise_names())}, {more_noises}or a file of the noise alone; {_IN_TURN}"
    add("--noise", metavar="KIND", help=f"{noises} (default: white)", **_MANY)
    add("--highpass", type=float, metavar="HZ", help="filter first (default: no filter)")
    add("--notch", type=float, nargs="+", metavar="HZ", help="also notch these out, such as mains")
    add("--picks", nargs="+", metavar="PICK", help="channel names or types (default: by --noise)")
    chosen: dict[str, Any] = _MANY | {"metavar": "CHANNEL|FILE"}
    add("--keep", help="channels that are never bad; an -ave.fif whose maps stay", **chosen)
    add("--remove", help="channels to rebuild; an -ave.fif whose maps go", **chosen)
    add("--mark-bad", action="store_true", help="annotate what is still unusable; drop such epochs")

    add = parser.add_argument_group("the method").add_argument
    add("--method", choices=METHODS, default="adaptive", help="default: adaptive")
    add("--groups", choices=("auto", "channel"), default="auto", help="by type (default), or alone")
    add("--wavelet", default="auto", help="an orthogonal wavelet (default: auto)")
    add("--level", type=auto_or_integer, default="auto", help="number of scales (default: auto)")
    add("--window", type=auto_or_integer, default="auto", help="length of a test (default: auto)")
    add("--pfa", type=float, default=0.005, help="false-alarm probability (default: 0.005)")
    add("--noise-cov", type=full_path, metavar="FILE", help="a -cov.fif file of the white noise")
    add(
        "--skip-by-annotation",
        nargs="*",
        default=list(DEFAULT_SKIP),
        metavar="PREFIX",
        help=f"annotations that split the data (default: {', '.join(DEFAULT_SKIP)})",
    )

    run = parser.add_argument_group("the run")
    add = run.add_argument
    add(
        "--reader-option",
        type=name_and_value,
        action="append",
        metavar="NAME=VALUE",
        help="an argument of MNE's reader, such as data_format=int32; may be repeated",
    )
    add("--report", action="store_true", help="write an HTML report on each file, and on the study")
    add("--overwrite", action="store_true", help="replace existing results")
    add("--verbose", action="store_true", help="show MNE's log")
    add = run.add_mutually_exclusive_group().add_argument
    add("--jobs", type=int, default=1, metavar="N", help="files at once; -1 for all cores")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def _add_live_options(parser: argparse.ArgumentParser) -> None:
    def seconds(low: float, high: float) -> dict[str, Any]:
        return {"type": _number_within(low, high, "s"), "metavar": "SECONDS"}

    add = parser.add_argument_group("the source").add_argument
    add("stream", metavar="STREAM", help="the name of a Lab Streaming Layer stream")
    add("--source-id", metavar="ID", help="which one, if several have that name")
    add("--unit", choices=("V", "mV", "uV", "nV"), help="of its voltages (default: as declared)")
    add("--exclude", nargs="+", default=[], metavar="CHANNEL", help="pass these on unchanged")
    add("--timeout", default=10, help="how long to wait for it (default: 10)", **seconds(1, 86400))

    add = parser.add_argument_group("the fit").add_argument
    noises = f"auto, or kinds that it chooses from; {_IN_TURN} (default: auto)"
    add("--noise", type=_live_kind, choices=noise_names(), metavar="KIND", help=noises, **_MANY)
    add("--calibrate", help="fit on the stream's start (default: 60)", **seconds(1, 3600))
    add("--save-fit", type=full_path, metavar="FILE", help="keep that fit, such as s01-mgwd.npz")
    add("--overwrite", action="store_true", help="replace the file of --save-fit")
    add("--fit", type=full_path, metavar="FILE", help="use a saved fit, and do not calibrate")

    add = parser.add_argument_group("the cleaned stream").add_argument
    add("--name", help="default: STREAM-mgwd")
    add(
        "--highpass",
        type=_number_within(0, 1000, "Hz"),
        metavar="HZ",
        help="a causal filter; 0 for none (default: that of --fit, or 0.5)",
    )
    add("--delay", default=0.25, help="more removes more (default: 0.25)", **seconds(0, 10))
