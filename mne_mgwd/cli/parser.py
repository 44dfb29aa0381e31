"""The command's options. Nothing heavy is imported, so that ``--help`` answers at once."""

import argparse
import io
import json
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

from .. import __version__
from ..engine.settings import DEFAULT_SKIP, METHODS
from ..kinds import noise_names
from .bids.tree import FORMATS
from .live.options import add_live_options
from .shell import full_path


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


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. Paths that it lacks may stand after the kinds of ``--noise``."""
    parser = make_parser()
    with suppress(SystemExit), redirect_stderr(io.StringIO()), redirect_stdout(io.StringIO()):
        return parser.parse_args(words)
    tied: list[str] = []
    is_kind = False
    for word, before in zip(words, ["", *words], strict=False):
        if is_kind := word in (*noise_names(), "emptyroom") and (is_kind or before == "--noise"):
            tied[len(tied) - (before == "--noise") :] = [f"--noise={word}"]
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
    labels: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "LABEL"}
    for entity in ("participant", "session", "task"):
        # The BIDS Apps convention has spelt these both ways.
        add(f"--{entity}-label", f"--{entity}_label", f"--{entity}", help="default: all", **labels)
    add("--datatype", nargs="+", choices=list(FORMATS), help="default: all")
    _add_batch_options(bids, "emptyroom (each MEG recording's own), ")

    add_live_options(commands.add_parser("live", help="clean an LSL stream", allow_abbrev=False))
    return parser


def _add_batch_options(parser: argparse.ArgumentParser, more_noises: str) -> None:
    add = parser.add_argument_group("what to remove").add_argument
    add(
        "--noise",
        nargs="+",
        action="extend",
        metavar="KIND",
        help=f"{', '.join(noise_names())}, {more_noises}or a file of the noise alone; several are "
        "removed in turn (default: white)",
    )
    add("--highpass", type=float, metavar="HZ", help="filter first (default: no filter)")
    add("--notch", type=float, nargs="+", metavar="HZ", help="also notch these out, such as mains")
    add("--picks", nargs="+", metavar="PICK", help="channel names or types (default: by --noise)")
    chosen: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "CHANNEL|FILE"}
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
