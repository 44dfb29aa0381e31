"""What is wrong with a recording, as plain data."""

from dataclasses import dataclass
from datetime import datetime

import mne

from ..numerics.arrays import Floats

MARK = "BAD_mgwd"
#: How the notes start that are of a whole run, and not of its last step.
IN_THE_END = "in the end, "


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The fields of a `Quality`."""

    usable: float
    problems: dict[str, str]
    ch_names: list[str]
    #: Each channel's calm size, and the share of the time in which it is too loud or missing.
    noise: Floats
    loud_time: Floats
    #: The channels' greatest size over the calm one, between ``edges`` in seconds or in epochs.
    loudness: Floats
    edges: Floats
    is_by_epoch: bool
    #: The unusable spans: as onset and duration for annotations, and as ends among the ``edges``.
    spans: Floats
    places: Floats
    #: As in `Record`.
    origin: tuple[datetime | None, float] = (None, 0.0)

    @property
    def annotations(self) -> mne.Annotations:
        """The unusable spans as ``BAD_mgwd``, for ``set_annotations`` of what was assessed."""
        (date, offset), (onsets, durations) = self.origin, self.spans.T
        return mne.Annotations(onsets + offset, durations, [MARK] * len(onsets), date)
