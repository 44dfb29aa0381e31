"""What a fit remembers of its data."""

from dataclasses import dataclass

import mne

from ..core.arrays import Floats
from ..core.sample.ties import zero_channels
from ..recording.projectors import active_projector, bare_info
from ..recording.recording import Recording


@dataclass(frozen=True, eq=False)
class Origin:
    """The data of a fit, with nothing about their subject.

    Attributes
    ----------
    info : mne.Info
        The names, types and rate of their channels, and which were bad.
    zeros : set of str
        The EEG channels that re-referencing made zero.
    projector : ndarray
        Their active projectors, as a matrix.
    references : tuple
        Whether the EEG was re-referenced, and the grade of the MEG's compensation.
    nave : float
        The number of trials averaged into each of their samples.
    """

    info: mne.Info
    zeros: set[str]
    projector: Floats
    references: tuple[bool, int]
    nave: float

    @classmethod
    def of(cls, recording: Recording) -> "Origin":
        """Take what is needed from ``recording``."""
        info, zeros = recording.info, set()
        references = bool(info["custom_ref_applied"]), info.compensation_grade or 0
        if references[0] and (eeg := mne.pick_types(info, eeg=True)).size:
            zeros = {info.ch_names[row] for row in eeg[zero_channels(recording.source, eeg)]}
        return cls(bare_info(info), zeros, active_projector(info), references, recording.nave)
