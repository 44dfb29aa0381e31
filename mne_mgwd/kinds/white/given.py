"""What users say about the noise, matched to the channels of their data."""

import os
from collections.abc import Callable
from dataclasses import replace

import mne
import numpy as np

from ...engine.checks import checked_array, checked_covariance
from ...engine.note import Note
from ...engine.settings import DEFAULT_SKIP
from ...engine.source import Source
from ...numerics.arrays import Floats, Ints
from ...recording.groups import name_list, types_of
from ...recording.projectors import active_projector, has_sss
from ...recording.recording import Recording
from .. import noise_names
from ..protocol import Request

#: A recording of the noise needs this many samples, and this many for each channel of a group.
_FEWEST_SAMPLES, _FEWEST_PER_CHANNEL = 256, 10


def noise_cov_reader(request: Request) -> Callable[[Ints], Floats] | None:
    """Check ``noise_cov``, and return a function that gives it, projected, for rows of ``info``."""
    _, cov, info, groups, nave, is_mne = request
    if cov is None:
        return None
    if not isinstance(cov, mne.Covariance):
        if is_mne:
            raise TypeError(
                f"noise_cov must be an mne.Covariance, got {type(cov).__name__}. Make one "
                "with mne.compute_raw_covariance or mne.read_cov."
            )
        matrix = checked_covariance(cov, info["nchan"], "noise_cov")
        return lambda rows: matrix[np.ix_(rows, rows)]

    place = {name: row for row, name in enumerate(cov.ch_names) if name not in cov["bads"]}
    if missing := [name for names in groups.values() for name in names if name not in place]:
        raise ValueError(
            f"noise_cov lacks, or marks as bad, the channels {name_list(missing)}. Compute "
            "it with those channels, or leave them out with picks."
        )
    full = np.diag(cov.data) if cov["diag"] else cov.data

    projector = active_projector(info)

    def read(rows: Ints) -> Floats:
        used = np.flatnonzero(projector[rows].any(axis=0))
        # One that lacks some of a projector's channels may have been computed after it.
        used = used if all(info.ch_names[row] in place for row in used) else rows
        index = [place[info.ch_names[row]] for row in used]
        matrix = checked_covariance(full[np.ix_(index, index)], len(used), "noise_cov") / nave
        if used is rows:
            return matrix
        return projector[np.ix_(rows, used)] @ matrix @ projector[np.ix_(rows, used)].T

    return read


def noise_recording_reader(request: Request) -> tuple[Callable[[Ints], Source], list[Note]]:
    """Check a recording of the noise, and return a function that gives it for rows of ``info``.

    It comes projected like the data, and as strong as it would be in their average.
    """
    noise, _, info, groups, nave, is_mne = request
    projector, notes = active_projector(info) / np.sqrt(nave), []
    picked = np.isin(info.ch_names, [name for names in groups.values() for name in names])
    needed = np.flatnonzero(projector[picked].any(axis=0))
    if isinstance(noise, mne.io.BaseRaw | mne.BaseEpochs):
        notes = _check_alike(noise.info, info, [info.ch_names[row] for row in needed])
    elif is_mne or isinstance(noise, mne.Evoked | mne.Covariance | os.PathLike) or noise is None:
        raise TypeError(
            f"noise must be {', '.join(map(repr, noise_names()))}, a Raw or Epochs of the noise "
            f"alone, or a list of these; got {type(noise).__name__}. Read a file with MNE first, "
            "and pass a covariance as noise_cov."
        )
    try:
        noise = noise if hasattr(noise, "info") else checked_array(noise, (1, 2, 3))
        recording = Recording.of(noise, DEFAULT_SKIP, info=info, load=False)
    except (ValueError, TypeError) as error:
        raise type(error)(f"The recording of the noise cannot be used. {error}") from None
    source, fewest = recording.source, _FEWEST_PER_CHANNEL * max(map(len, groups.values()))
    n_samples = sum((e[1] - e[0]) * (t[1] - t[0]) for e, t in source.fit_parts)
    if n_samples < max(fewest, _FEWEST_SAMPLES):
        raise ValueError(
            f"The recording of the noise is too short: it has {n_samples} samples outside bad "
            f"spans, and these channels need {max(fewest, _FEWEST_SAMPLES)}. Pass a longer one."
        )

    def for_rows(rows: Ints) -> Source:
        used = np.flatnonzero(projector[rows].any(axis=0))
        matrix = projector[np.ix_(rows, used)]
        theirs = recording.rows([info.ch_names[row] for row in used])

        def read(epochs: Ints, wanted: Ints, start: int, stop: int) -> Floats:
            x = source.read_unmarked(epochs, theirs, start, stop)
            missing = (matrix[wanted] != 0) @ ~np.isfinite(x) if not np.isfinite(x).all() else False
            return np.where(missing, np.nan, matrix[wanted] @ np.nan_to_num(x, posinf=0, neginf=0))

        return replace(source, read=read, channel_marks={})

    return for_rows, notes


def _check_alike(noise: mne.Info, data: mne.Info, names: list[str]) -> list[Note]:
    """Refuse a recording that cannot describe the data's noise, and warn of a doubtful one."""
    subject = "The recording of the noise"
    if not np.isclose(noise["sfreq"], data["sfreq"], rtol=1e-4):
        raise ValueError(
            f"{subject} has a sampling rate of {noise['sfreq']:g} Hz, and the data "
            f"{data['sfreq']:g} Hz. Resample it like the data."
        )
    if lacking := [n for n in names if n not in noise.ch_names or n in noise["bads"]]:
        raise ValueError(
            f"{subject} lacks, or marks as bad, the channels {name_list(lacking)}. Mark them as "
            "bad in the data too, or leave them out with picks."
        )
    types = types_of(data, names)
    if types & {"mag", "grad"}:
        grades = [i.compensation_grade or 0 for i in (noise, data)]
        if grades[0] != grades[1]:
            raise ValueError(
                f"{subject} has compensation grade {grades[0]}, and the data {grades[1]}. Call "
                f"apply_gradient_compensation({grades[1]}) on it."
            )
        if has_sss(noise) != has_sss(data):
            raise ValueError(
                f"{subject} and the data differ in SSS. Treat both alike; see "
                "mne.preprocessing.maxwell_filter_prepare_emptyroom."
            )
    texts, bands = [], [(i["highpass"], i["lowpass"]) for i in (noise, data)]
    if not np.allclose(bands[0], bands[1], rtol=0.02, atol=0.01):
        ours, theirs = ("{:g} to {:g} Hz".format(*band) for band in bands)
        texts.append(f"is filtered differently: {ours}, and the data {theirs}; filter both alike")
    if "eeg" in types and bool(noise["custom_ref_applied"]) != bool(data["custom_ref_applied"]):
        texts.append("has another EEG reference than the data; reference both alike")
    return [Note(f"{subject.lower()} {text}", is_warning=True) for text in texts]
