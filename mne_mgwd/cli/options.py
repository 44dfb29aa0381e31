"""Check a batch's options before any work starts."""

import argparse
from typing import Any

import mne

from ..kinds import noise_names
from ..pipeline.options import Options, plan
from ..recording.choices import Choice
from .formats.inputs import Input, sha256
from .shell import full_path
from .study.execute import inspect_all
from .study.job import EMPTY_ROOM, Request
from .study.workers import Workers

_AS_IN_DENOISE = (
    "picks",
    "groups",
    "skip_by_annotation",
    "method",
    "wavelet",
    "level",
    "window",
    "pfa",
)


def make_request(args: argparse.Namespace, workers: Workers) -> Request:
    """Return what the options ask for."""
    words, is_derivative = args.noise or ["white"], args.command == "bids"
    named = (*noise_names(), EMPTY_ROOM) if is_derivative else noise_names()
    options = {name: getattr(args, name) for name in _AS_IN_DENOISE}
    noises: list[str | Input] = []
    for word in words:
        steps = plan(word if word in noise_names() else None, Options(**options))
        if word not in named and not full_path(word).exists():
            raise ValueError(f"--noise must be {', '.join(named)} or a file, got {word!r}")
        noises += [word] if word in named else inspect_all([full_path(word)], workers)
    if args.highpass is not None and not 0 < args.highpass < float("inf"):
        raise ValueError(f"--highpass must be a positive number of Hz, got {args.highpass:g}")
    if not all(1 < hertz < float("inf") for hertz in args.notch or ()):
        raise ValueError(f"--notch must be frequencies above 1 Hz, got {args.notch}")

    # What version 0.1 could ask for has the settings that it wrote, so its results are skipped.
    settings: dict[str, Any] = options | {"noise_cov": None}
    if args.wavelet == "auto" and len(words) == 1:
        settings["wavelet"] = steps[-1].settings.wavelet
    if words != ["white"]:
        settings["noise"] = ",".join(word if word in named else "recording" for word in words)
    reader_options = dict(args.reader_option or ())
    newer = {"highpass": args.highpass, "notch": args.notch, "reader_options": reader_options}
    newer["mark_bad"] = args.mark_bad
    settings |= {name: value for name, value in newer.items() if value}
    for name in ("keep", "remove"):
        if items := [item for word in getattr(args, name) or () for item in _chosen(word, name)]:
            options[name], settings[name] = items, items
    if args.noise_cov is not None:
        if "white" not in words:
            raise ValueError(
                "--noise-cov describes white noise; leave it out, or add --noise white"
            )
        settings["noise_cov"] = sha256([args.noise_cov])
        try:
            options["noise_cov"] = mne.read_cov(args.noise_cov, verbose="error")
        except Exception as error:
            raise ValueError(
                f"--noise-cov {args.noise_cov} is not a covariance ({error}); pass a -cov.fif file"
            ) from None
    return Request(
        tuple(noises),
        options,
        settings,
        args.out_dir.resolve(),
        is_derivative,
        report=args.report,
        overwrite=args.overwrite,
        verbose="info" if args.verbose else "error",
        **newer,
    )


def _chosen(word: str, option: str) -> list[Any]:
    """Return a channel's name, or the maps of the averages in a file."""
    if not word.endswith((".fif", ".fif.gz")):
        return [word]
    try:
        averages = mne.read_evokeds(full_path(word), proj=False, verbose="error")
    except Exception as error:
        raise ValueError(
            f"--{option} {word} holds no average ({error}); pass an -ave.fif"
        ) from None
    return Choice.of([a for a in averages if a.kind == "average"], option).items
