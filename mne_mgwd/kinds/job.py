"""Run a rule over one group's blocks, and sum up what it did for the provenance and the log."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.locked import LockedSums
from ..engine.model import Model
from ..engine.note import Note
from ..engine.patterns import SEGMENT_SECONDS, band_edges
from ..engine.settings import MIN_SAMPLES, Settings
from ..engine.source import Block, Source
from ..engine.tally import Tally, joined
from ..numerics.arrays import Floats
from ..numerics.head import EYES, UNKNOWN, Head, origin_of
from ..recording.events import events_of
from ..recording.group import Group
from .protocol import Report


class RuleJob:
    """A `Model` at work. ``remarks`` gives its kind's keys of the provenance, and its notes."""

    def __init__(
        self,
        model: Model,
        group: Group,
        source: Source,
        settings: Settings,
        with_log: bool,
        remarks: Callable[["RuleJob"], tuple[dict[str, Any], list[Note]]],
    ) -> None:
        self.model, self.group, self.settings, self._remarks = model, group, settings, remarks
        self.rows, self.names = group.rows[model.usable], np.array(group.names)[model.usable]
        self.source, n_scales = source, model.rule.n_scales(source.longest)
        self.tally = Tally(n_scales, len(self.rows), source.n_epochs, source.n_times)
        if with_log:
            segment = max(round(SEGMENT_SECONDS * settings.sfreq), MIN_SAMPLES)
            self.tally.segment = min(segment, source.longest)
        if model.usual is not None:
            known = group.recording.memory.of_channels
            if "events" not in known:
                known["events"] = events_of(group.recording.inst)
            self.tally.locked = LockedSums(known["events"], model.scale)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tally and its lock. A lazy result, once pickled, counts nothing."""
        return vars(self) | {"tally": None}

    def blocks(self) -> list[Block]:
        """Return the blocks."""
        rule = self.model.rule
        return list(self.source.blocks(rule.block_values // len(self.rows), *rule.margins()))

    def noise_in(self, block: Block, is_counted: bool = False) -> Floats:
        """Return what to subtract from ``block.keep``."""
        tally = self.tally if is_counted else None
        return self.model.noise_in(self.source, self.rows, block, tally)

    def report(self) -> Report:
        """Describe the blocks that were counted."""
        tally, (keys, notes) = self.tally, self._remarks(self)
        record = {
            "unchanged": np.array(self.group.names)[~self.model.usable].tolist(),
            "rank": self.model.rank,
            "level": len(tally.rejected_fraction),
            "window": int(min(self.model.rule.window, tally.most_coefficients)),
            # Rounded, because threads add up the blocks in any order.
            "removed_variance": round(tally.removed_variance, 9),
            "rejected_fraction": tally.rejected_fraction.round(9).tolist(),
        }
        return Report(record | keys, notes, self._arrays() if tally.segment else None)

    def _arrays(self) -> dict[str, Any]:
        tally, rule, scale = self.tally, self.model.rule, self.model.scale
        info, repairs = self.group.info, joined(tally.repairs, rule.span_step)
        starts = self.group.recording.epoch_starts() if repairs else np.empty(0)
        spans = [(starts[r.epoch] * info["sfreq"] + r.start, r.stop - r.start) for r in repairs]
        relative, checks = np.sqrt(np.diag(rule.noise_cov)), rule.checks[: len(tally.removed_power)]
        spreads = np.empty((0, len(scale))) if rule.noise_spreads is None else rule.noise_spreads
        channels = np.array([repair.channels for repair in repairs], bool).reshape(-1, len(scale))
        return {
            "channels": self.names.tolist(),
            "types": info.get_channel_types(self.rows),
            "positions": self.group.cap.layout.positions[self.model.usable],
            "noise_level": relative * scale,
            "noise_correlation": _compact(rule.noise_cov / np.outer(relative, relative)),
            "removed_power": tally.removed_power,
            "by_time": _compact(tally.maps("time")),
            "by_epoch": _compact(tally.maps("epoch")),
            "distance_ratio": _compact(np.array([check.ratio() for check in checks])),
            "noise_by_scale": spreads[: len(checks)] * scale,
            "removed_by_channel": tally.removed_by_channel,
            "removed_map": _compact(tally.removed_map),
            "repairs": np.reshape(spans, (-1, 2)) / info["sfreq"],
            "repaired_channels": channels,
            "repaired_events": starts[[r.epoch for r in repairs]] - self.group.recording.tmin,
            **_pattern_fields(self.model, tally, info["sfreq"]),
        }


def _pattern_fields(model: Model, tally: Tally, sfreq: float) -> dict[str, Any]:
    is_eyes, head = model.rule.fixed_patterns is not None, model.head or Head.empty(model.scale)
    if not (found := tally.patterns(is_eyes)):
        return {}
    directions, courses, spectra = (np.array(field, float) for field in zip(*found, strict=True))
    patterns, edges = directions * model.scale, band_edges(tally.segment)
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    origins = [origin_of(u, head) for u in directions]
    if is_eyes and not head.knows_brain:
        origins = [EYES] * len(origins)
    elif not (head.knows_brain or head.forehead.any()):  # from afar, any slope fits the eyes
        origins = [UNKNOWN if origin == EYES else origin for origin in origins]
    return {
        "patterns": patterns * np.sign(peaks),
        "pattern_origins": np.array(origins),
        "pattern_shares": np.minimum(courses.mean(axis=1) / len(model.scale), 1),
        "pattern_courses": _compact(courses),
        "pattern_freqs": (edges[:-1] + edges[1:] - 1) / 2 * sfreq / tally.segment,
        "pattern_spectra": _compact(spectra / sfreq),
    }


def _compact(x: Floats) -> Floats:
    """Return ``x`` in single precision, which the ratios of noiseless data would overflow."""
    return np.minimum(x, 1e30).astype("f4")
