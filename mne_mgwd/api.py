"""The functions that most scripts need."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, TypeVar, overload

import mne
from numpy.typing import ArrayLike

from .denoise_log import DenoiseLog
from .engine.checks import checked_array
from .engine.settings import DEFAULT_SKIP
from .numerics.arrays import Floats
from .pipeline.assess import measure
from .pipeline.messages import Verbose, log_level
from .pipeline.options import Options, plan
from .pipeline.steps import Run
from .quality import Quality
from .recording.groups import Groups, Picks
from .recording.recording import MNE_TYPES
from .recording.segments import skip_prefixes

Inst = TypeVar("Inst", bound=mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked)
Noise: TypeAlias = str | mne.io.BaseRaw | mne.BaseEpochs


@overload
def denoise(
    inst: Inst, picks: Picks = None, *, return_log: Literal[False] = False, **options: Any
) -> Inst: ...


@overload
def denoise(
    inst: Inst, picks: Picks = None, *, return_log: Literal[True], **options: Any
) -> tuple[Inst, DenoiseLog]: ...


def denoise(  # type: ignore[misc]
    inst: Inst,
    picks: Picks = None,
    *,
    noise: Noise | Sequence[Noise] = "white",
    method: str = "adaptive",
    groups: Groups = "auto",
    wavelet: str = "auto",
    level: int | str = "auto",
    window: int | str = "auto",
    pfa: float = 0.005,
    noise_cov: mne.Covariance | None = None,
    skip_by_annotation: str | Sequence[str] = DEFAULT_SKIP,
    keep: Any = None,
    remove: Any = None,
    mark_bad: bool = False,
    preload: bool = True,
    return_log: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Inst | tuple[Inst, DenoiseLog]:
    """Remove noise by multivariate goodness-of-fit wavelet denoising.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The data. They are not changed.
    picks : str | list | slice | None
        The channels to denoise, as elsewhere in MNE. None means the good data, EOG, ECG and
        EMG channels, without reference MEG; for most kinds, only scalp EEG and MEG. Those in
        ``info["bads"]`` are included only if picked by name or index, and stim channels never.
    noise : str | Raw | Epochs | list
        What to remove. A list removes each kind in turn, as that many calls would.

        - "auto": those of the next six that the scalp EEG and MEG need and can bear, and "steady"
          for EOG that is alone or picked. It changes no Evoked. Start here.
        - "mains": the line at 50 or 60 Hz and its harmonics, down to the spectrum beside them.
        - "heart": the heart's field, and with it the brain's response to the heartbeat.
        - "bad_channels": dead or noisy ones are rebuilt, or else added to ``info["bads"]``.
        - "eyes": blinks and eye movements of every size, throughout. EOG channels stay.
        - "artifacts": what is far too loud for the calm background: blinks, muscle, pops, motion.
        - "poor_sensors": noise that a channel has far more of than the others.
        - "sensor": all of each channel's own noise, in EEG or MEG of 16 or more, before SSS.
        - "white": steady noise with a flat spectrum.
        - "steady": steady noise of any spectrum under a sparse signal, such as EOG or ECG.
        - A recording of the noise alone, such as an empty room, with the data's channels, rate and
          filters. It gets the data's projectors. For Evoked, its power is divided by ``nave``.
    method : "adaptive" | "paper"
        "paper" is the published algorithm of Naveed and Rehman. "adaptive" is this project's
        extension of it, which removes much more noise from recordings with many channels.
        Only "adaptive" removes artifacts and sensor noise.
    groups : "auto" | "channel" | dict
        The channels that are denoised together, 1024 at most. "auto" makes a group of each type,
        and after SSS one of all MEG, "meg". "channel" denoises each alone. A dict maps names to
        channels, given like ``picks``, and leaves other channels unchanged.
    wavelet : str
        An orthogonal wavelet of PyWavelets. "auto" is "db8" for white noise, else "sym4".
    level : int | "auto"
        The number of scales, up to 14. It is lowered to fit short data. "auto" is 5 for
        "paper"; "adaptive" goes on while noise is left to remove, to 10 at most. For artifacts
        and sensor noise, the last scale holds all slower waves, and "auto" starts it near 4 Hz.
    window : int | "auto"
        The number of coefficients in each test, from 3 to 32769. It is clipped to the length
        of a scale. "auto" is 28 for each dimension of the data, plus 1, for "paper", and 9
        for "adaptive". For artifacts and sensor noise it counts coefficients of the last
        scale, in fours, and "auto" is 4: about half a second.
    pfa : float
        The false-alarm probability, from 1e-5 to 0.1: the share of pure noise's coefficients
        that is kept. For artifacts, at most this share of a Gaussian background's coefficients
        is touched, and it sets the strength: a larger value removes more.
    noise_cov : mne.Covariance | None
        For ``noise="white"``, the covariance of the noise, filtered like the data. For Evoked it
        is divided by ``nave``. None estimates it from the data.
    skip_by_annotation : str | list of str
        Annotations that start with one of these, in any case, split the data into stretches
        that are transformed alone, and what they cover is left unchanged. "boundary" and
        "New Segment" only split. Other ``BAD_`` spans are denoised, but not used in estimates.
    keep : list | None
        Channel names, which are never called bad; and maps, whose activity passes every step
        whole. A map is one of ``log.patterns``, an Evoked (its main maps, three at most), or a
        dict of channel to value. Maps are matched by name, and follow the data's reference.
    remove : list | None
        The same. A channel is rebuilt as a bad one, and a map goes throughout, in a last step.
    mark_bad : bool
        Mark what `assess` finds unusable in the result as ``BAD_mgwd``, so that `mne.Epochs` and
        ``compute_psd`` skip it. From Epochs, those are dropped with that reason.
    preload : bool
        For Raw, False returns a lazy object that denoises blocks as they are read, with the
        same values. Epochs and Evoked are always returned in memory.
    return_log : bool
        Also return the log. With ``preload=False`` this takes one pass over the data.
    n_jobs : int | None
        The number of threads; -1 uses all cores. None uses, for long data in memory, as many
        as NumPy's matrix products do (see ``OMP_NUM_THREADS``), up to 8. The result is the same.
    verbose : bool | str | int | None
        The logging level. None uses the one from `mne.set_log_level`.

    Returns
    -------
    out : Raw | Epochs | Evoked
        A denoised copy, with provenance in its ``info``.
    log : DenoiseLog
        What was decided. Only if ``return_log`` is True.

    See Also
    --------
    MGWD : The same as a scikit-learn transformer.
    denoise_array : The same for one group in an array.

    Notes
    -----
    Steady noise is removed by shrinking, so activity that is weaker than it in single trials
    shrinks too. ``noise="artifacts"`` keeps large brain transients, such as epileptic spikes and
    K-complexes, only where 14 or more channels have positions or standard names, and a repaired
    span is an estimate. Samples that are not finite, flat or clipped are mostly returned
    unchanged. See :doc:`/usage` before you use this on a study.

    References
    ----------
    K. Naveed and N. ur Rehman, "Wavelet based multivariate signal denoising using
    Mahalanobis distance and EDF statistics", 2020.
    """
    if not isinstance(inst, MNE_TYPES):
        raise TypeError(
            f"inst must be a Raw, Epochs or Evoked, got {type(inst).__name__}. For arrays, use "
            "mne_mgwd.denoise_array."
        )
    for name, value in (("preload", preload), ("mark_bad", mark_bad)):
        if value not in (True, False):
            raise TypeError(f"{name} must be True or False, got {value!r}.")
    lazy = not preload and isinstance(inst, mne.io.BaseRaw)
    with log_level(verbose):
        shared = method, wavelet, level, window, pfa, noise_cov, skip_by_annotation, n_jobs
        options = Options(picks, groups, *shared, keep=keep, remove=remove)
        # A lazy result reads its source later, when the caller may have changed theirs.
        source = inst.copy() if lazy else inst
        run = Run(source, n_jobs, lazy, with_log=return_log, mark_bad=mark_bad)
        out, records = run.fit(plan(noise, options)).finish()
    return (out, DenoiseLog(*records)) if return_log else out


def assess(inst: mne.io.BaseRaw | mne.BaseEpochs, *, verbose: Verbose = None) -> Quality:
    """Test scalp EEG or MEG for goodness of fit to its own calm background.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, cleaned or not. A Raw need not be loaded. ``info["bads"]`` are left out.
    verbose : bool | str | int | None
        As in `denoise`.

    Returns
    -------
    quality : Quality
        The usable share, the unusable spans, each channel's noise, and what is present.
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"assess takes a Raw or Epochs, got {type(inst).__name__}.")
    with log_level(verbose):
        quality = measure(inst, skip_prefixes(DEFAULT_SKIP))
    if quality is None:
        remedy = """Check the channels' types, and info["bads"]."""
        raise ValueError(f"There is no good scalp EEG or MEG to assess. {remedy}")
    return Quality(**vars(quality))


def denoise_array(
    data: ArrayLike,
    *,
    noise: str | ArrayLike = "white",
    method: str = "adaptive",
    wavelet: str = "auto",
    level: int | str = "auto",
    window: int | str = "auto",
    pfa: float = 0.005,
    noise_cov: ArrayLike | None = None,
    sfreq: float | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Floats:
    """Denoise one group of channels in an array.

    Parameters
    ----------
    data : array-like
        Real data of shape ``(n_times,)``, ``(n_channels, n_times)`` or
        ``(n_epochs, n_channels, n_times)``, with at least 16 samples. They are not changed.
    noise : str | array-like | list
        As in `denoise`. An array is a recording of the noise alone, with the channels and the
        sampling rate of ``data``, and of any length.
    method, wavelet, level, window, pfa
        As in `denoise`.
    noise_cov : array-like, shape (n_channels, n_channels) | None
        The covariance of the noise. None estimates it from the data.
    sfreq : float | None
        The sampling rate in Hz. None assumes 250 Hz, with a warning for "artifacts" and
        "sensor", whose scales depend on it. "white" uses it only to judge a low-pass.
    n_jobs, verbose
        As in `denoise`.

    Returns
    -------
    out : ndarray
        The denoised data, as float64 and in the shape of ``data``.

    Examples
    --------
    >>> import numpy as np
    >>> truth = np.sin(np.arange(4096) / 20) * np.ones((3, 1))
    >>> noisy = truth + np.random.default_rng(0).standard_normal(truth.shape)
    >>> clean = denoise_array(noisy, verbose="error")
    >>> bool(np.std(clean - truth) < np.std(noisy - truth) / 4)
    True
    """
    with log_level(verbose):
        shared = method, wavelet, level, window, pfa, noise_cov, (), n_jobs
        options = Options(None, {"data": slice(None)}, *shared, sfreq=sfreq)
        return Run(checked_array(data, (1, 2, 3)), n_jobs).fit(plan(noise, options)).finish()[0]
