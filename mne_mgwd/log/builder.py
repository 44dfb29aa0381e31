"""Turn the models and tallies of one run into its provenance record and its log."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from .. import __version__
from ..core.arrays import Floats, bin_edges
from ..core.blocks.patterns import band_edges
from ..core.blocks.spans import joined
from ..core.blocks.tally import Tally
from ..core.model import Model
from ..core.origin.head import EYES, Head, origin_of
from ..recording.positions import head_positions
from ..recording.recording import Recording
from .provenance import FORMAT_VERSION, read_provenance
from .record import GroupLog, Timeline

_MOST_DESCRIPTIONS = 6


def provenance_record(
    params: dict[str, Any], groups: Mapping[str, dict[str, Any]], complete: bool
) -> dict[str, Any]:
    """Return the record of one step."""
    return {
        "version": FORMAT_VERSION,
        "package_version": __version__,
        "step": 1,
        "method": params["method"],
        "params": params,
        "measured_on": "all" if complete else "sample",
        "groups": dict(groups),
    }


def numbered(record: dict[str, Any], info: mne.Info) -> dict[str, Any]:
    """Return ``record`` as the step after those that ``info`` holds."""
    return record | {"step": max((r["step"] for r in read_provenance(info)), default=0) + 1}


def group_record(names: list[str], model: Model | None, tally: Tally | None) -> dict[str, Any]:
    """Return one group's part of the record. Without a model, nothing was done."""
    if model is None or tally is None:
        counts = dict.fromkeys(("rank", "level", "window", "removed_variance"), 0)
        return {"channels": names, "unchanged": names, **counts, "rejected_fraction": []}
    more: dict[str, Any] = {}
    if step := model.rule.span_step:
        more["repaired_time"] = round(float(tally.repaired_share(step)), 9)
        more["spares_brain"] = model.head is not None and bool(model.head.knows_brain)
    if model.fixed_patterns is not None:
        more["eye_sources"] = model.fixed_patterns.shape[1]
    return {
        "channels": names,
        "unchanged": np.array(names)[~model.usable].tolist(),
        "rank": model.rank,
        "level": len(tally.rejected_fraction),
        "window": int(min(model.rule.window, tally.most_coefficients)),
        # Rounded, because threads add up the blocks in any order.
        "removed_variance": round(tally.removed_variance, 9),
        "rejected_fraction": tally.rejected_fraction.round(9).tolist(),
    } | more


def group_log(recording: Recording, rows: np.ndarray, model: Model, tally: Tally) -> GroupLog:
    """Collect what the plots of one group need."""
    info, repairs = recording.info, joined(tally.repairs, model.rule.span_step)
    starts = recording.epoch_starts() if repairs else np.empty(0)
    spans = [(starts[r.epoch] * info["sfreq"] + r.start, r.stop - r.start) for r in repairs]
    relative = np.sqrt(np.diag(model.noise_cov))
    checks = model.rule.checks[: len(tally.removed_power)]
    return GroupLog(
        channels=[info.ch_names[row] for row in rows],
        types=[mne.channel_type(info, row) for row in rows],
        positions=head_positions(info, rows)[0],
        noise_level=relative * model.scale,
        noise_correlation=_compact(model.noise_cov / np.outer(relative, relative)),
        removed_power=tally.removed_power,
        by_time=_compact(tally.maps("time")),
        by_epoch=_compact(tally.maps("epoch")),
        distance_ratio=_compact(np.array([check.ratio() for check in checks])),
        noise_by_scale=model.rule.noise_spreads[: len(checks)] * model.scale,
        removed_by_channel=tally.removed_by_channel,
        removed_map=_compact(tally.removed_map),
        repairs=np.reshape(spans, (-1, 2)) / info["sfreq"],
        repaired_channels=np.array([r.channels for r in repairs], bool).reshape(-1, len(rows)),
        **_pattern_fields(model, tally, info["sfreq"]),
    )


def _pattern_fields(model: Model, tally: Tally, sfreq: float) -> dict[str, Any]:
    is_eyes, head = model.fixed_patterns is not None, model.head or Head.empty(model.scale)
    if not (found := tally.patterns(is_eyes)):
        return {}
    directions, courses, spectra = (np.array(field, float) for field in zip(*found, strict=True))
    patterns, edges = directions * model.scale, band_edges(tally.segment)
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    return {
        "patterns": patterns * np.sign(peaks),
        "pattern_origins": np.array(
            [EYES if is_eyes and not head.knows_brain else origin_of(u, head) for u in directions]
        ),
        "pattern_shares": np.minimum(courses.mean(axis=1) / len(model.scale), 1),
        "pattern_courses": _compact(courses),
        "pattern_freqs": (edges[:-1] + edges[1:] - 1) / 2 * sfreq / tally.segment,
        "pattern_spectra": _compact(spectra / sfreq),
    }


def _compact(x: Floats) -> Floats:
    """Return ``x`` in single precision, which the ratios of noiseless data would overflow."""
    return np.minimum(x, 1e30).astype("f4")


def timeline(recording: Recording) -> Timeline:
    """Bin the skipped spans and the annotations."""
    source, sfreq = recording.source, recording.info["sfreq"]
    by_epoch = recording.kind == "epochs"
    edges = np.ceil(bin_edges(source.n_epochs if by_epoch else source.n_times))

    covered = np.zeros(len(edges) - 1)
    for epochs, times in source.stretches:
        along, across = (epochs, times) if by_epoch else (times, epochs)
        covered += np.diff(np.clip(edges, *along)) * (across[1] - across[0])
    skipped = covered < np.diff(edges) * (source.n_times if by_epoch else 1)

    touched: dict[str, set[int]] = defaultdict(set)
    for epoch, marks in recording.marks.items():
        for onset, duration, text, _ in marks:
            span = (epoch, epoch) if by_epoch else (onset * sfreq, (onset + duration) * sfreq)
            first, last = np.clip(np.searchsorted(edges, span, "right") - 1, 0, len(edges) - 2)
            touched[text].update(range(first, last + 1))
    ranked = sorted(touched, key=lambda t: (not t.lower().startswith("bad"), -len(touched[t]), t))
    annotations = {text: sorted(touched[text]) for text in ranked[:_MOST_DESCRIPTIONS]}
    if rest := ranked[_MOST_DESCRIPTIONS:]:
        annotations[f"{len(rest)} other(s)"] = sorted(set().union(*(touched[t] for t in rest)))
    return Timeline(
        recording.kind,
        float(sfreq),
        recording.tmin,
        source.n_epochs,
        source.n_times,
        np.flatnonzero(skipped).tolist(),
        annotations,
        float(getattr(recording.inst, "first_time", 0)),
    )
