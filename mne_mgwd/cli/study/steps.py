"""Filter one recording, and remove each kind of noise from it in turn."""

import tempfile
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ...core.note import Note
from ...core.settings import Settings
from ...denoise_log import DenoiseLog
from ...log.provenance import NOISE_LABELS
from ...log.record import Record
from ...pipeline.apply import apply
from ...pipeline.fit import fit
from ...recording.groups import name_list, pick_names
from ...report import add_to_report
from .job import EMPTY_ROOM, Request


class Step(NamedTuple):
    """The removal of one kind of noise."""

    before: Any
    after: Any
    record: Record

    def summary(self) -> dict[str, Any]:
        """Return what the sidecar holds of it."""
        scales = {
            name: {
                "edges": self.record.band_edges(len(group.removed_power)).tolist(),
                "removed_power": np.nan_to_num(group.removed_power).astype(float).round(6).tolist(),
            }
            for name, group in self.record.groups.items()
        }
        return {"provenance": self.record.provenance, "scales": scales}


def run_steps(
    inst: Any, noises: Sequence[Any], request: Request, scratch: Path
) -> tuple[list[Step], list[Note]]:
    """Denoise ``inst``, which may be changed. Lazy results go on reading from ``scratch``.

    ``noises`` are the request's, with the recordings opened.
    """
    steps: list[Step] = []
    notes: list[Note] = []
    options, inst = request.options, _highpassed(inst, request.highpass)
    for noise, asked in zip(noises, request.noises, strict=True):
        picks = options["picks"]
        if not isinstance(noise, str):
            noise = _highpassed(noise, request.highpass)
            if inst.compensation_grade is not None and noise.info["comps"]:
                noise.apply_gradient_compensation(inst.compensation_grade)
        if asked == EMPTY_ROOM:
            picks = _meg_channels_of_both(inst.info, noise.info, picks, notes)
        method_options = (options[name] for name in ("method", "wavelet", "level", "window", "pfa"))
        settings = Settings.checked(noise, *method_options)
        fitted, recording = fit(
            inst,
            settings,
            noise=noise,
            picks=picks,
            groups=options["groups"],
            noise_cov=options.get("noise_cov") if settings.noise == "white" else None,
            skip_by_annotation=options["skip_by_annotation"],
            n_jobs=None,
            load=False,
        )
        is_lazy = isinstance(inst, mne.io.BaseRaw) and not recording.inst.preload
        store = Path(tempfile.mkdtemp(dir=scratch))
        steps.append(Step(inst, *apply(fitted, recording, None, lazy=is_lazy, store=store)))
        _, inst, record = steps[-1]
        notes += [n.about(NOISE_LABELS[record.noise]) if noises[1:] else n for n in record.notes]
    return steps, notes


def write_report(path: Path, steps: Sequence[Step], name: str) -> None:
    """Write a report on one recording, with a section for each step."""
    report = mne.Report(title=f"mne-mgwd: {escape(name)}")
    for number, (before, after, record) in enumerate(steps, 1):
        title = f"{number}. Removing {NOISE_LABELS[record.noise]}"
        add_to_report(report, before, after, DenoiseLog(record), title=title)
    report.save(path, open_browser=False)


def _highpassed(inst: Any, highpass: float | None) -> Any:
    if highpass is None:
        return inst
    if highpass >= inst.info["lowpass"]:
        raise ValueError(
            f"--highpass must be below the data's low-pass, {inst.info['lowpass']:g} Hz"
        )

    def check(x: np.ndarray) -> np.ndarray:
        if not np.isfinite(x).all():
            raise ValueError(
                "it has samples that are not finite, which a filter would spread; leave out "
                "--highpass"
            )
        return x

    return inst.load_data().apply_function(check, "data").filter(highpass, None)


def _meg_channels_of_both(
    data: mne.Info, room: mne.Info, picks: Any, notes: list[Note]
) -> list[str]:
    """Return the picked channels that an empty room describes."""
    meg = {data.ch_names[row] for row in mne.pick_types(data, meg=True, ref_meg=False)}
    ours = [name for name in pick_names(data, picks) if name in meg]
    if bad := [name for name in ours if name in room["bads"]]:
        text = f"left unchanged, as bad in the empty room: {name_list(bad)}"
        notes.append(Note(text, is_warning=True))
    return [name for name in ours if name not in bad]
