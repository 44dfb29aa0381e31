"""What is asked for every file: a batch's options, checked before any work starts."""

import argparse
from pathlib import Path
from typing import Any

import mne

from ...kinds import noise_names
from ...pipeline.options import Options, plan
from ...recording.choices import Choice
from ..formats.inputs import Input, sha256
from ..shell import full_path
from .workers import Workers

#: The value of ``--noise`` that stands for each MEG recording's own empty room.
EMPTY_ROOM = "emptyroom"
#: The options that go to `denoise` as they are.
_PASSED = ("picks", "groups", "skip_by_annotation", "method", "wavelet", "level", "window", "pfa")


class Request:
    """Plain data, which travel to the workers. Most are the command's options."""

    def __init__(self, args: argparse.Namespace, workers: Workers) -> None:
        self.out_dir, self.is_derivative = args.out_dir.resolve(), args.command == "bids"
        self.highpass, self.notch, self.mark_bad = args.highpass, args.notch, args.mark_bad
        self.report, self.overwrite, self.verbose = args.report, args.overwrite, args.verbose
        self.reader_options = dict(args.reader_option or ())
        #: The empty rooms that get a result of their own.
        self.rooms: list[Path] = []
        #: The kinds of noise, in turn: names, or recordings of it.
        self.noises: list[str | Input] = []
        words, options = args.noise or ["white"], {name: getattr(args, name) for name in _PASSED}
        named = (*noise_names(), EMPTY_ROOM) if self.is_derivative else noise_names()
        for word in words:
            steps = plan(word if word in noise_names() else None, Options(**options))
            if word not in named and not full_path(word).exists():
                raise ValueError(f"--noise must be {', '.join(named)} or a file, got {word!r}")
            self.noises += [word] if word in named else workers.inspect([full_path(word)])
        if any(isinstance(noise, Input) and noise.has_crashed for noise in self.noises):
            raise ValueError("the reader crashed on the file of --noise; check that MNE reads it")
        if args.highpass is not None and not 0 < args.highpass < float("inf"):
            raise ValueError(f"--highpass must be a positive number of Hz, got {args.highpass:g}")
        if not all(1 < hertz < float("inf") for hertz in args.notch or ()):
            raise ValueError(f"--notch must be frequencies above 1 Hz, got {args.notch}")

        # What version 0.1 could ask for has the settings that it wrote, so its results are skipped.
        settings = options | {"noise_cov": None}
        if args.wavelet == "auto" and len(words) == 1:
            settings["wavelet"] = steps[-1].settings.wavelet
        if words != ["white"]:
            settings["noise"] = ",".join(word if word in named else "recording" for word in words)
        newer = ("highpass", "notch", "reader_options", "mark_bad")
        settings |= {name: value for name in newer if (value := getattr(self, name))}
        for name in ("keep", "remove"):
            if items := [x for word in getattr(args, name) or () for x in _chosen(word, name)]:
                options[name] = settings[name] = items
        if args.noise_cov is not None:
            settings["noise_cov"], options["noise_cov"] = _covariance(args.noise_cov, words)
        #: The other arguments of `denoise`.
        self.options = Options(**options)
        #: All that affects the result, as JSON holds it, to recognise finished work.
        self.settings = settings


def _covariance(path: Path, noises: list[str]) -> tuple[str, mne.Covariance]:
    """Return the hash of a file, and the covariance in it."""
    if "white" not in noises:
        raise ValueError("--noise-cov describes white noise; leave it out, or add --noise white")
    digest = sha256([path])
    try:
        return digest, mne.read_cov(path, verbose="error")
    except Exception as error:
        text = f"--noise-cov {path} is not a covariance ({error}); pass a -cov.fif file"
        raise ValueError(text) from None


def _chosen(word: str, option: str) -> list[Any]:
    """Return a channel's name, or the maps of the averages in a file."""
    if not word.endswith((".fif", ".fif.gz")):
        return [word]
    try:
        averages = mne.read_evokeds(full_path(word), proj=False, verbose="error")
    except Exception as error:
        text = f"--{option} {word} holds no average ({error}); pass an -ave.fif"
        raise ValueError(text) from None
    return Choice.of([a for a in averages if a.kind == "average"], option).items
