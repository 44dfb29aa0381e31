"""A fitted `MGWD` on a stream."""

from collections.abc import Sequence
from numbers import Real

import mne
import numpy as np
from numpy.typing import ArrayLike

from .engine.stream import Chain, Delay, Step, least_delay
from .numerics.arrays import Floats, Ints
from .pipeline.fit import Fit
from .recording.groups import name_list

#: Timestamps that skip this many seconds start the stream anew.
_GAP = 0.5
_LONGEST_DELAY = 10.0
#: Times the size of the fit's data that only another unit explains: for values, which may have an
#: offset, and for the steps between them.
_OTHER_UNIT, _OTHER_UNIT_STEPS = 1e5, 100.0


class LiveDenoiser:
    """Denoises a stream chunk by chunk. Get one from `MGWD.live`.

    Use `push`, or pass the object to mne-lsl's ``stream.add_callback``. Each stream needs its own.

    Attributes
    ----------
    n_delay : int
        The samples by which the result is late. Before that, it holds the first sample.
    ch_names : list of str
        The channels that `push` takes: those that `MGWD.fit` was given.
    """

    def __init__(self, fits: Sequence[Fit], delay: float) -> None:
        info = fits[0].origin.info
        self.ch_names, self._sfreq = list(info.ch_names), float(info["sfreq"])
        self.highpass: float = fits[0].origin.highpass
        self.failed: list[str] = []
        self._fits = [fit for fit in fits if fit.kind.runs_live]
        for fit in (fit for fit in fits if not fit.kind.runs_live):
            text = f"Removing {fit.kind.label} needs seconds of the future, so it cannot run live"
            if fit.kind.suits_any_signal or not self._fits:
                raise ValueError(f'{text}. Fit scalp EEG or MEG with noise="auto".')
            _warn(f"{text}, and is left out.")
        least = least_delay(self._steps(self.ch_names), self._sfreq)
        if (
            not isinstance(delay, Real)
            or not least <= float(delay) * self._sfreq + 1e-9
            or delay > _LONGEST_DELAY
        ):
            raise ValueError(
                f"delay must be from {np.ceil(1e3 * least / self._sfreq) / 1e3:g} s, the least for "
                f"this fit, to {_LONGEST_DELAY:g} s; got {delay!r}."
            )
        self.n_delay: int = int(delay * self._sfreq + 1e-9)
        # Whatever must be compiled is so now, and not while samples wait.
        self._chain_for(self.ch_names).push(np.zeros((int(self._sfreq) + 1, len(self.ch_names))))
        self.reset()

    def reset(self) -> None:
        """Forget the stream so far, to start another."""
        self._chain: Chain | None = None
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
        if self._chain is None:
            self._match(info)
            self._times(timestamps[0] - np.arange(self.n_delay, 0, -1) / self._sfreq)
        gaps = np.flatnonzero(np.abs(np.diff(timestamps, prepend=self._last_time)) > _GAP)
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
            self._check_units(x)
        out = self._unchanged(x)
        try:
            out = out if self._has_failed else self._through_chain(x, after_gap)
        except Exception as error:  # a stream that stops is worse than one that is not cleaned
            self._has_failed = True
            _warn(f"Denoising failed ({error!r}); the data pass unchanged until reset() is called.")
        return out

    def _through_chain(self, x: Floats, after_gap: bool) -> Floats:
        if after_gap and self._chain is not None and self.n_delay:
            # What is still due comes from before the gap.
            waiting = self._chain.push(np.tile(self._last_row, (self.n_delay, 1)))
            self._tail = np.concatenate(
                [self._tail.reshape(-1, x.shape[1]), waiting[len(self._tail) :]]
            )
        if after_gap or self._chain is None:
            self._chain = self._chain_for(self._names)
        with np.errstate(all="ignore"):
            out, self._last_row = self._chain.push(x), x[-1]
        if len(self._tail):
            out[: len(self._tail)], self._tail = self._tail[: len(x)], self._tail[len(x) :]
        return out

    def _steps(self, names: list[str]) -> list[Step]:
        def rows(fit: Fit, group: str) -> Ints:
            found = np.array([names.index(name) for name in fit.groups[group]])
            return found[fit.models[group].usable]

        return [
            [(rows(fit, group), model) for group, model in fit.models.items()] for fit in self._fits
        ]

    def _chain_for(self, names: list[str]) -> Chain:
        return Chain(self._steps(names), self._sfreq, self.n_delay)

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

    def _check_units(self, x: Floats) -> None:
        """Compare the first values that tell anything with the size of the fit's data."""
        models = [
            (r, m.sizes)
            for step in self._steps(self._names)
            for r, m in step
            if m.sizes is not None
        ]
        for rows, sizes in models[:1]:
            # A filter leaves its first values at zero, give or take rounding.
            values = np.ma.masked_inside(np.ma.masked_invalid(x[:, rows]) / sizes, -1e-10, 1e-10)
            if not values.count():
                return
            size, steps = np.ma.median(np.abs(values)), np.abs(np.ma.diff(values, axis=0))
            if not 1 / _OTHER_UNIT < size < _OTHER_UNIT or (
                len(x) > 4 and np.median(steps.filled(0)) > _OTHER_UNIT_STEPS
            ):
                raise ValueError(
                    f"The stream's values are {size:.1g} times as large as the fit's, so their "
                    "units differ, as µV does from V. Scale the stream, or fit on data from it."
                )
        self._is_checked = True


def _warn(text: str) -> None:
    """Warn without ever raising, which would disconnect a stream."""
    try:
        mne.utils.warn(text, module="mne_mgwd")
    except Warning:  # where warnings are errors
        mne.utils.logger.warning(text)
