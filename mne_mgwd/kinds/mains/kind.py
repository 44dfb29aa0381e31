"""``noise="mains"``."""

from typing import Any

from ...engine.note import NoModelError, Note
from ...recording.groups import SIGNALS
from ..job import RuleJob
from ..protocol import Provenance, fitted_groups
from ..sampled import Evidence, SampledKind
from .rule import MainsRule, find_lines


class Mains(SampledKind):
    """The line at 50 or 60 Hz, its harmonics and their aliases, down to their flanks."""

    label = "mains"
    problem = "mains stands out of the spectrum"
    rule = MainsRule
    is_in_auto = takes_evoked = True
    is_surveyed = False
    types = SIGNALS

    def fit_rule(self, evidence: Evidence) -> MainsRule:
        """Find the lines."""
        sample, sfreq = evidence.sample, evidence.settings.sfreq
        if not (lines := find_lines(sample, sfreq, evidence.group.info["line_freq"])).size:
            raise NoModelError("no line at 50 or 60 Hz was found")
        return MainsRule(
            noise_cov=sample.cov,
            fill_cov=sample.cov,
            notes=[Note(f"lines at {_listed(lines)} were lowered to the spectrum beside them")],
            sfreq=sfreq,
            frequencies=lines,
            projector=None if sample.rank == len(sample.scale) else sample.projector,
        )

    def keys(self, job: RuleJob) -> dict[str, Any]:
        """Return the lines."""
        assert isinstance(job.model.rule, MainsRule)
        return {"lines": job.model.rule.frequencies.round(2).tolist()}

    def outcome(self, record: Provenance) -> str:
        """Return its line in the summary."""
        return f"{super().outcome(record)}, at {_listed(_lines_of(record))}"

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        return (
            f"Mains was removed from {channels}: in overlapping spectra of 8 s, the power around "
            f"{_listed(_lines_of(record))} was lowered to that of the neighbouring frequencies."
        )

    def pattern_label(self, origin: str) -> str:
        """Return the title of a removed pattern."""
        return "Mains"


def _lines_of(record: Provenance) -> list[float]:
    return [line for group in fitted_groups(record).values() for line in group["lines"]]


def _listed(lines: Any) -> str:
    rounded = dict.fromkeys(f"{line:.0f}" for line in lines)
    return f"{', '.join(rounded)} Hz" if rounded else "no line"
