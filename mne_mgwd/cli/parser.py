"""The command's options. Nothing heavy is imported, so that ``--help`` answers at once."""

import argparse
from pathlib import Path

from .. import __version__
from ..core.settings import DEFAULT_SKIP, METHODS, NOISES


def auto_or_integer(text: str) -> int | str:
    """Parse the value of ``--level`` or ``--window``."""
    return text if text == "auto" else int(text)


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="mne-mgwd", description="Multivariate goodness-of-fit wavelet denoising."
    )
    parser.add_argument("--version", action="version", version=f"mne-mgwd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    demo = commands.add_parser("demo", help="denoise a simulated recording and write a report")
    demo.add_argument(
        "--out-dir", type=Path, default=Path("mgwd-demo"), metavar="DIR", help="default: mgwd-demo"
    )
    demo.add_argument("--overwrite", action="store_true", help="replace an earlier demo")

    # Abbreviations would break when a later release adds an option.
    denoise = commands.add_parser("denoise", help="denoise raw or epochs files", allow_abbrev=False)
    add = denoise.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="any file that MNE reads as raw, or epochs",
    )
    add("--out-dir", type=Path, required=True, metavar="DIR", help="where the results go")
    add(
        "--picks",
        nargs="+",
        metavar="PICK",
        help="channel names or types (default: data, EOG, ECG, EMG)",
    )
    add(
        "--noise",
        default="white",
        metavar="KIND",
        help=f"what to remove: {', '.join(NOISES)}, or a file of the noise alone (default: white)",
    )
    add("--method", choices=METHODS, default="adaptive", help="default: adaptive")
    add(
        "--groups",
        choices=("auto", "channel"),
        default="auto",
        help="by type (default), or each alone",
    )
    add("--wavelet", default="auto", help="an orthogonal wavelet (default: auto)")
    add("--level", type=auto_or_integer, default="auto", help="number of scales (default: auto)")
    add(
        "--window",
        type=auto_or_integer,
        default="auto",
        help="coefficients per test (default: auto)",
    )
    add("--pfa", type=float, default=0.005, help="false-alarm probability (default: 0.005)")
    add("--noise-cov", type=Path, metavar="FILE", help="a -cov.fif file (default: estimate it)")
    add(
        "--skip-by-annotation",
        nargs="*",
        default=list(DEFAULT_SKIP),
        metavar="PREFIX",
        help=f"annotations that split the data (default: {', '.join(DEFAULT_SKIP)})",
    )
    add("--report", action="store_true", help="also write an HTML report for each file")
    add("--overwrite", action="store_true", help="replace existing results")
    add("--verbose", action="store_true", help="show MNE's log")
    where = denoise.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, default=1, metavar="N", help="files at once; -1 for all cores")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    return parser
