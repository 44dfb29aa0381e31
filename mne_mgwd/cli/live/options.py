"""The options of ``live``. Nothing heavy is imported."""

import argparse
from collections.abc import Callable
from typing import Any

from ...kinds import kind_named, noise_names
from ..shell import full_path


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


def add_live_options(parser: argparse.ArgumentParser) -> None:
    """Add them to the command's ``parser``."""

    def seconds(low: float, high: float) -> dict[str, Any]:
        return {"type": _number_within(low, high, "s"), "metavar": "SECONDS"}

    add = parser.add_argument_group("the source").add_argument
    add("stream", metavar="STREAM", help="the name of a Lab Streaming Layer stream")
    add("--source-id", metavar="ID", help="which one, if several have that name")
    add("--unit", choices=("V", "mV", "uV", "nV"), help="of its voltages (default: as declared)")
    add("--exclude", nargs="+", default=[], metavar="CHANNEL", help="pass these on unchanged")
    add("--timeout", default=10, help="how long to wait for it (default: 10)", **seconds(1, 86400))

    add = parser.add_argument_group("the fit").add_argument
    add(
        "--noise",
        nargs="+",
        action="extend",
        type=_live_kind,
        choices=noise_names(),
        metavar="KIND",
        help="auto, or kinds that it chooses from; several are removed in turn (default: auto)",
    )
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
