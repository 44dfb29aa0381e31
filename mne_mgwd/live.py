"""A fitted `MGWD` on a stream."""

from collections.abc import Sequence
from numbers import Real

import mne
import numpy as np
from numpy.typing import ArrayLike

from .engine.settings import MIN_SAMPLES
from .engine.stream import GAP_SECONDS, Chain, Delay, least_delay
from .numerics.arrays import Floats
from .pipeline.fit import Fit
from .pipeline.matching import check_first_sample, check_values, steps_on
from .recording.groups import name_list
from .recording.recording import Recording

_LONGEST_DELAY = 10.0


class LiveDenoiser:
    """Denoises a stream chunk by chunk. Get one from `MGWD.live`.

    Use `push`, or pass the object to mne-lsl's ``stream.add_callback``. Each stream needs its own.

    Attributes
    ----------
    n_delay : int
        The samples by which the result is late. Before that, it holds the first sample.
    ch_names : list of str
        The channels that `push` takes: those that `MGWD.fit` was given.
    highpass : float
        The cutoff in the ``info`` of those data, which the stream should have too; 0 if unknown.
    failed : list of str
        The electrodes that have failed since, and for which the others stand in now.
    """

    def __init__(self, fits: Sequence[Fit], delay: float) -> None:
        info = fits[0].origin.info
        self.ch_names, self._sfreq = list(info.ch_names), float(info["sfreq"])
        self.highpass: float = fits[0].origin.highpass
        self._fits = [fit for fit in fits if fit.kind.runs_live]
        for fit in (fit for fit in fits if not fit.kind.runs_live):
            text = f"Removing {fit.kind.label} needs seconds of the future, so it cannot run live"
            if fit.kind.suits_any_signal or not self._fits:
                raise ValueError(f'{text}. Fit scalp EEG or MEG with noise="auto".')
            _warn(f"{text}, and is left out.")
        least = least_delay(steps_on(self._fits, self.ch_names), self._sfreq)
        is_possible = isinstance(delay, Real) and least <= float(delay) * self._sfreq + 1e-9
        if not is_possible or delay > _LONGEST_DELAY:
            raise ValueError(
                f"delay must be from {np.ceil(1e3 * least / self._sfreq) / 1e3:g} s, the least for "
                f"this fit, to {_LONGEST_DELAY:g} s; got {delay!r}."
            )
        self.n_delay: int = int(delay * self._sfreq + 1e-9)
        # Whatever must be compiled is so now, and not while samples wait.
        silence = np.zeros((int(self._sfreq) + 1, len(self.ch_names)))
        self._chain_for(self.ch_names, is_watched=False).push(silence)
        self.reset()

    @property
    def failed(self) -> list[str]:
        """The electrodes for which the others stand in now."""
        return [] if self._chain is None else [self._names[row] for row in self._chain.failed]

    def reset(self) -> None:
        """Forget the stream so far, to start another."""
        self._chain: Chain | None = None
        self._start: list[Floats] = []
        self._names, self._is_checked, self._has_failed = self.ch_names, False, False
        self._unchanged, self._times = Delay(self.n_delay), Delay(self.n_delay)
        self._last_time, self._last_row, self._tail = np.nan, np.empty(0), np.empty((0, 0))

    def push(self, chunk: ArrayLike) -> Floats:
        """Denoise the next samples.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            Any number of samples of `ch_names`, in the units of the fit. Give lost ones as NaN.

        Returns
        -------
        out : ndarray, shape (n_channels, n_times)
            The result, `n_delay` samples late. It does not depend on how the stream is cut.
        """
        x = np.asarray(chunk)
        if x.ndim != 2 or len(x) != len(self._names) or x.dtype.kind not in "fiu":
            raise ValueError(
                f"A chunk must be real numbers of shape ({len(self._names)}, n_times), with the "
                f"channels of the fit; got shape {x.shape} of dtype {x.dtype}."
            )
        return self._denoised(x.T).T.astype(np.float32 if x.dtype == np.float32 else float)

    def __call__(
        self, data: np.ndarray, timestamps: Floats, info: mne.Info
    ) -> tuple[np.ndarray, Floats]:
        """Denoise ``(n_times, n_channels)`` for mne-lsl, and give each sample its own time."""
        if self._chain is None and not self._has_failed:
            self._match(info)
            self._times(timestamps[0] - np.arange(self.n_delay, 0, -1) / self._sfreq)
        elif info.ch_names != self._names:
            self._follow_pick(info)
        gaps = np.flatnonzero(np.abs(np.diff(timestamps, prepend=self._last_time)) > GAP_SECONDS)
        first, *rest = np.split(data, gaps)
        parts = [self._denoised(first), *(self._denoised(part, after_gap=True) for part in rest)]
        self._last_time = timestamps[-1]
        return np.concatenate(parts).astype(data.dtype), self._times(timestamps)

    def __repr__(self) -> str:
        kinds = ", ".join(fit.kind.label for fit in self._fits)
        return f"<LiveDenoiser | {kinds} | {self.n_delay} samples late at {self._sfreq:g} Hz>"

    def _denoised(self, x: np.ndarray, after_gap: bool = False) -> Floats:
        x = np.array(x, float)
        if not len(x):
            return x
        if not self._is_checked:
            self._check(x)
        late = self._unchanged(x)
        try:
            return late if self._has_failed else self._through_chain(x, after_gap)
        except Exception as error:  # a stream that stops is worse than one that is not cleaned
            self._has_failed = True
            _warn(f"Denoising failed ({error!r}); the data pass unchanged until reset() is called.")
        return late

    def _through_chain(self, x: Floats, after_gap: bool) -> Floats:
        if after_gap and self._chain is not None and self.n_delay:
            # What is still due comes from before the gap.
            self._tail = self._through_chain(np.tile(self._last_row, (self.n_delay, 1)), False)
        if after_gap or self._chain is None:
            self._chain = self._chain_for(self._names)
        with np.errstate(all="ignore"):
            out, self._last_row = self._chain.push(x), x[-1]
        if len(self._tail):
            out[: len(self._tail)], self._tail = self._tail[: len(x)], self._tail[len(x) :]
        return out

    def _chain_for(self, names: list[str], is_watched: bool = True) -> Chain:
        # The user's word stands, and so does the fit's on channels that were bad already.
        spared = [name for fit in self._fits for name in (*fit.bad, *fit.params.get("keep", ()))]
        watched = [row for row, name in enumerate(names) if is_watched and name not in spared]
        return Chain(steps_on(self._fits, names), self._sfreq, self.n_delay, watched)

    def _follow_pick(self, info: mne.Info) -> None:
        """Start anew with other channels. An error now would disconnect the stream."""
        times, last_time = self._times, self._last_time
        self.reset()
        self._times, self._last_time, self._is_checked = times, last_time, True
        try:
            self._match(info)
        except ValueError as error:
            self._names, self._has_failed = list(info.ch_names), True
            _warn(f"{error} The data pass unchanged until reset() is called.")

    def _match(self, info: mne.Info) -> None:
        fitted = {name for fit in self._fits for names in fit.groups.values() for name in names}
        if missing := sorted(fitted.difference(info.ch_names)):
            raise ValueError(
                f"The stream lacks the fitted channels {name_list(missing)}. Rename its channels, "
                "or fit on data from this stream."
            )
        if not np.isclose(info["sfreq"], self._sfreq, rtol=1e-3):
            raise ValueError(
                f"The stream's rate is {info['sfreq']:g} Hz, and the fit's {self._sfreq:g} Hz. "
                "Fit on data from this stream."
            )
        self._names = list(info.ch_names)

    def _check(self, x: Floats) -> None:
        """Check the stream's first sample, and then its first second, however they are cut."""
        if not self._start:
            check_first_sample(self._fits, x[0], self._names)
        n_wanted = max(round(self._sfreq), MIN_SAMPLES)
        self._start += list(x[: n_wanted - len(self._start)])
        if len(self._start) == n_wanted:
            start, self._start = np.transpose(self._start), []
            source = Recording.of(start, (), info=mne.create_info(len(start), self._sfreq)).source
            if doubt := check_values(self._fits, source, self._names):
                raise ValueError(doubt)
            self._is_checked = True


def _warn(text: str) -> None:
    """Warn without ever raising, which would disconnect a stream."""
    try:
        mne.utils.warn(text, module="mne_mgwd")
    except Warning:  # where warnings are errors
        mne.utils.logger.warning(text)
