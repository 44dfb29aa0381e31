"""``noise="white"``, and a recording of the noise: two models for the same two methods."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from ...engine.model import Model
from ...engine.note import Note, SplitGroupError, name_list
from ...engine.reading import read_sample_like
from ...engine.rule import Rule
from ...engine.saved import restored
from ...engine.settings import Settings
from ...numerics.spectrum import narrower_channels
from ...recording.groups import SIGNALS
from ..job import RuleJob
from ..notes import OTHER_KINDS, level_notes, share_warning, window_notes
from ..protocol import Given, Provenance, Request, across, decomposed
from ..sampled import Evidence, SampledKind
from .adaptive import AdaptiveRule
from .base import BandRule, Known
from .given import noise_cov_reader, noise_recording_reader
from .paper import PAPER_LEVEL, PaperRule

_ALL_NOISE = (
    "That looks like noise alone: the channels may be disconnected, their signal may be weak or "
    "broadband too (as EMG and sound are), or the given noise may be too loud"
)


class _EitherMethod(SampledKind):
    """Noise whose covariance is known at each scale."""

    types = SIGNALS
    is_surveyed = runs_live = False
    suits_any_signal = takes_evoked = True

    def restored(self, state: dict[str, Any], n_channels: int, settings: Settings) -> Model:
        rule = PaperRule if settings.method == "paper" else AdaptiveRule
        return restored(Model, state, {"group": n_channels}, {Rule: rule})

    def notes(self, job: RuleJob) -> list[Note]:
        settings, is_paper = job.settings, job.settings.method == "paper"
        by_default = PAPER_LEVEL if is_paper else None
        notes = [*_line_notes(job), *level_notes(job, settings.level or by_default)]
        if settings.window or is_paper:
            notes += window_notes(job)
        warning = share_warning(job, 0.9, _ALL_NOISE)
        if is_paper and (warning is None or warning.is_harmless):
            warning = _kept_by_the_paper(job)
        if warning is None and self.is_flat:
            warning = _uneven_noise(job)
        return notes if warning is None else [*notes, warning]


class White(_EitherMethod):
    """Steady noise with a flat spectrum: one covariance, given or estimated."""

    label = "white noise"
    is_flat = True
    wavelet = "db8"

    def given(self, request: Request) -> tuple[Given, list[Note]]:
        """Check ``noise_cov``."""
        return noise_cov_reader(request), []

    def fit_rule(self, evidence: Evidence) -> Rule:
        """Estimate the covariance in the method's own way, unless it is given."""
        sample = evidence.sample
        if evidence.settings.method == "adaptive":
            _require_one_bandwidth(evidence)
        if evidence.given is None:
            return _rule_for(evidence, None)
        cov = evidence.given(evidence.rows) / np.outer(sample.scale, sample.scale)
        return _rule_for(evidence, sample.projector @ cov @ sample.projector.T)

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        estimate = "estimated from the quietest frequencies of the pass band by a factor model"
        if record["params"]["noise_cov"]:
            estimate = "supplied separately"
        elif record["method"] == "paper":
            estimate = "estimated from the finest scale by the minimum covariance determinant"
        steps = _steps(record, estimate, "kept by narrow filters")
        return f"Broadband noise was removed from {channels}. {steps}"


class Recorded(_EitherMethod):
    """Noise like that of a recording of it, such as an empty room's."""

    label = "recorded noise"

    def given(self, request: Request) -> tuple[Given, list[Note]]:
        """Check the recording."""
        return noise_recording_reader(request)

    def fit_rule(self, evidence: Evidence) -> Rule:
        """Take the covariance of each scale from the recording."""
        assert evidence.given is not None
        return _rule_for(evidence, read_sample_like(evidence.sample, evidence.given(evidence.rows)))

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        estimate = "estimated at each scale from that recording"
        steps = _steps(record, estimate, "kept, or removed if that recording had them")
        return f"Noise like that of a separate recording was removed from {channels}. {steps}"


def _rule_for(evidence: Evidence, known: Known) -> Rule:
    fit = PaperRule.fit if evidence.settings.method == "paper" else AdaptiveRule.fit
    return fit(evidence.sample, evidence.settings, known, evidence.group.recording.source.longest)


def _require_one_bandwidth(evidence: Evidence) -> None:
    """Split off the smaller part of a group that one noise floor cannot describe."""
    sample, narrow = evidence.sample, narrower_channels(evidence.sample.spectrum.power)
    # Channels that a reference ties together must stay together.
    if narrow is None or sample.rank < len(sample.scale):
        return
    names = [evidence.group.info.ch_names[row] for row in evidence.rows]
    if apart := list(compress(names, narrow if narrow.mean() < 0.5 else ~narrow)):
        raise SplitGroupError(apart, f"{name_list(apart)} have another bandwidth")


def _line_notes(job: RuleJob) -> Iterator[Note]:
    assert isinstance(job.model.rule, BandRule)
    if (lines := job.model.rule.lines) is None:
        return
    for fate, chosen in (("kept", ~lines.is_noise), ("removed", lines.is_noise)):
        if hertz := [f"{f:.3g}" for f in np.sort(lines.frequencies[chosen]) * job.settings.sfreq]:
            yield Note(
                f"steady lines were {fate}, and are left out of the scales' figures: "
                f"{', '.join(hertz)} Hz"
            )


def _kept_by_the_paper(job: RuleJob) -> Note | None:
    shares, removed = job.tally.rejected_fraction, job.tally.removed_variance
    if np.average(shares, weights=0.5 ** np.arange(len(shares))) >= 0.02 and removed >= 1e-3:
        return None
    text = (
        f"almost nothing was removed ({removed:.2%} of the variance). The published method keeps a "
        "coefficient if any direction holds signal, and reads the noise from the finest scale, "
        f'which a low-pass empties; try method="adaptive". {OTHER_KINDS}'
    )
    return Note(text, is_warning=True, is_harmless=True)


def _uneven_noise(job: RuleJob) -> Note | None:
    # The fit follows the quieter part of the data, so a noisier part is kept as signal.
    finest = job.tally.maps("epoch" if job.tally.n_epochs > 1 else "time")[0, 0]
    parts = [p.mean() for p in np.array_split(finest[np.isfinite(finest)], 8) if p.size]
    if max(parts) <= 0.8 or sum(part < 0.2 for part in parts) < 2:
        return None
    text = (
        "the finest scale was rejected in some parts of the data and kept in others. If the "
        "noise level differs between runs, denoise each run separately"
    )
    return Note(text, is_warning=True)


def _steps(record: Provenance, estimate: str, lines: str) -> str:
    decision, rest = "for all channels at once", "the others were kept"
    if record["method"] == "adaptive":
        decision = "along each principal spatial direction of each scale"
        rest = (
            "the others, and directions that held signal throughout, were shrunk by a local "
            f"Wiener gain. Any steady spectral lines were {lines}"
        )
    return (
        f"{decomposed(record)} The noise covariance was {estimate}. "
        f"Squared Mahalanobis distances were tested against the noise distribution {decision}, "
        f"with an Anderson-Darling statistic in windows of up to {across(record, 'window')} "
        f"coefficients and a false-alarm probability of {record['params']['pfa']:g}. Coefficients "
        f"consistent with noise were set to zero; {rest}."
    )
