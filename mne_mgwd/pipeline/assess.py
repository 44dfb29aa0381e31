"""Measure what is wrong with a recording, whoever cleaned it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..engine.cells import Cells
from ..engine.loudness import LIMIT, Loudness
from ..engine.note import Note, NothingToDoError
from ..kinds.notes import spans_text
from ..log.findings import IN_THE_END, MARK, Findings
from ..log.record import Record
from ..numerics.arrays import MAX_BINS, Bools, Floats, quantile_of_finite, true_runs
from ..numerics.threads import one_blas_thread
from ..recording.group import Group
from ..recording.groups import SCALP, make_groups
from ..recording.recording import Memory, Recording
from ..recording.segments import add_spans
from ..recording.signals import not_eeg
from .fit import Fit, fit
from .options import Options, plan

#: The share of the time that is worth a warning, if it is unusable and not marked.
_NOTABLE = 0.05
#: With less than this share usable, so is marking the rest.
_FEW_LEFT = 0.5
#: Times the calm size from which drift is strong, and the Hz from which a high-pass took it.
_STRONG_DRIFT, _HIGHPASS = 2.0, 0.1


def measure(
    inst: Any,
    skip: Sequence[str],
    with_causes: bool = True,
    left_out: Collection[str] = (),
    memory: Memory | None = None,
    not_found: Collection[str] = (),
) -> Findings | None:
    """Assess the good scalp channels of a Raw or Epochs; None if it has none.

    The kinds that a run has ``not_found`` are not asked again.
    """
    info = inst.info
    try:
        groups = make_groups(info, None, "auto", SCALP, {*left_out, *not_eeg(inst, info)})
    except NothingToDoError:
        return None
    recording = Recording.of(inst, skip, info=info, load=False, memory=memory)
    found = []
    with one_blas_thread():
        for group in (Group(recording, names) for names in groups.values()):
            ones = np.ones(len(group.rows))
            head = group.head(ones > 0, ones)[0]
            found.append(Loudness.of(group.survey, group.rows, info["sfreq"], head))
    cells, names = found[0].cells, [name for names in groups.values() for name in names]
    ratio, calm, drift = (np.concatenate(x, axis=-1) for x in list(zip(*found, strict=True))[1:])
    is_bad = np.any([group.unusable() for group in found], axis=0)

    problems = {}
    unmarked = is_bad & _is_unmarked(cells, recording)
    if (share := _share(unmarked, cells, recording)) > _NOTABLE:
        unit = "epochs" if recording.kind == "epochs" else "time"
        where = spans_text(unmarked, cells, recording)
        problems["unusable"] = f"large artifacts or gaps are in {share:.0%} of the {unit}, {where}"
    if with_causes:
        problems |= _causes(recording, Options(names, skip_by_annotation=skip), not_found)
    if info["highpass"] < _HIGHPASS and quantile_of_finite(drift / calm, 0.5, 0) > _STRONG_DRIFT:
        problems["drift"] = "drift is strong"
    return Findings(
        usable=1 - _share(is_bad, cells, recording),
        problems=problems,
        ch_names=names,
        noise=calm,
        loud_time=np.where(np.isnan(ratio[0]), np.nan, np.mean(ratio > LIMIT, axis=0)),
        origin=recording.origin,
        **_in_time(ratio, is_bad, cells, recording),
    )


def assessed(
    last: Record,
    result: Any,
    fits: list[Fit],
    skipped: Collection[str],
    memory: Memory,
    with_log: bool,
    mark_bad: bool,
) -> Record:
    """Add what is left in the ``result`` of a run to its ``last`` record, where that is of use."""
    # A run that set out to remove artifacts must not pass for a success unseen.
    is_cleaning = any(f.is_optional or f.kind.models_background for f in fits)
    is_told = mark_bad or (is_cleaning and last.provenance["measured_on"] == "all")
    if not (is_told or with_log) or not isinstance(result, mne.io.BaseRaw | mne.BaseEpochs):
        return last
    worked_on = {name for f in fits for names in f.groups.values() for name in names}
    others = set(result.ch_names) - worked_on if worked_on else ()
    skip, done = fits[0].params["skip_by_annotation"], [f.kind.name for f in fits]
    quality = measure(result, skip, with_log, others, memory, skipped)
    notes = _what_is_left(quality, done, mark_bad) if quality and is_told else []
    return replace(last, notes=last.notes + notes, quality=quality)


def with_marks(last: Record, result: Any) -> Record:
    """Annotate or drop what `assessed` found unusable in the ``result``, and record that."""
    if (quality := last.quality) is None:
        note = Note("mark_bad marked nothing: it needs scalp EEG or MEG, unaveraged", True)
        return replace(last, notes=[*last.notes, note])
    if quality.is_by_epoch:
        result.drop(quality.places.mean(axis=1).astype(int), MARK, "error")
    else:
        add_spans(result, quality.spans + [result.first_time, 0], [[]] * len(quality.spans), MARK)
    keys = {"usable": round(quality.usable, 6), "mark_bad": True}
    return replace(last, provenance=last.provenance | keys)


def _what_is_left(quality: Findings, done: Collection[str], is_marked: bool) -> list[Note]:
    """Say what a result still holds, and what to do that is not among the kinds ``done``."""
    notes, fate = [], "dropped" if quality.is_by_epoch else f"marked as {MARK}"
    for cause, text in quality.problems.items():
        if cause == "unusable":
            text += f"; {fate}" if is_marked else ". To leave them out, pass mark_bad=True"
        elif cause == "drift":
            text += "; remove it with filter(0.5, None)"
        elif cause not in done:
            text += f'; remove that with noise="{cause}"'
        is_warning = cause == "unusable" and (not is_marked or quality.usable < _FEW_LEFT)
        notes.append(Note(IN_THE_END + text, is_warning, is_advice=not is_warning))
    rest = f", and the rest is {fate}" if is_marked and quality.usable < 1 else ""
    return [*notes, Note(f"{IN_THE_END}{quality.usable:.1%} is usable{rest}", is_advice=True)]


def _causes(
    recording: Recording, options: Options, not_found: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Ask each kind that can tell whether its noise is there."""
    for step in plan("auto", options) if recording.source.fit_parts else ():
        with suppress(NothingToDoError):
            if step.kind.problem and step.kind.name not in not_found:
                fitted, seen = fit(recording.inst, step, (), False, recording.memory)
                for name, model in fitted.models.items():
                    if text := step.kind.problem_in(model, Group(seen, fitted.groups[name])):
                        yield step.kind.name, text


def _is_unmarked(cells: Cells, recording: Recording) -> Bools:
    """Mark the cells whose middle lies outside the ``BAD_`` annotations."""
    middle, found = (cells.start + cells.stop) // 2, np.zeros(len(cells.start), bool)
    for (first, last), (start, stop) in recording.source.fit_parts:
        part = slice(*np.searchsorted(cells.epoch, [first, last]))
        found[part] |= (middle[part] >= start) & (middle[part] < stop)
    return found


def _share(marked: Bools, cells: Cells, recording: Recording) -> float:
    if recording.kind == "epochs":
        return len(set(cells.epoch[marked])) / recording.source.n_epochs
    return float(np.average(marked, weights=cells.stop - cells.start))


def _in_time(ratio: Floats, is_bad: Bools, cells: Cells, recording: Recording) -> dict[str, Any]:
    """Return the fields of a `Findings` that say when."""
    sfreq, source, by_epoch = recording.info["sfreq"], recording.source, recording.kind == "epochs"
    runs = [
        (first + a, first + b - 1)
        for first, stop in cells.stretches()
        for a, b in true_runs(is_bad[first:stop])
    ]
    firsts, lasts = np.array(runs, np.intp).reshape(-1, 2).T
    starts, stops = cells.start / sfreq, cells.stop / sfreq
    onsets = recording.epoch_starts()[cells.epoch[firsts]] + starts[firsts]
    spans = np.column_stack([onsets, stops[lasts] - starts[firsts]])
    end = source.n_times / sfreq
    if by_epoch:
        starts, stops, end = cells.epoch - 0.5, cells.epoch + 0.5, source.n_epochs - 0.5
    edges = np.unique(starts)
    edges = edges[:: len(edges) // MAX_BINS + 1]
    loudness = np.maximum.reduceat(ratio, np.searchsorted(starts, edges)).T
    return {
        "loudness": np.where(np.isfinite(loudness), loudness.clip(1, 1e6), np.nan).astype("f4"),
        "edges": np.append(edges, end),
        "is_by_epoch": by_epoch,
        "spans": spans,
        "places": np.column_stack([starts[firsts], stops[lasts]]),
    }
