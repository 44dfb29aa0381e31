"""Watch a stream's electrodes, and stand in for those that fail before any step sees them."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..numerics.covariance import regression, unexplained
from .model import Model

#: The seconds over which an offset is followed, and over which evidence of a fault adds up.
_OFFSET_SECONDS, _EVIDENCE_SECONDS = 0.5, 1.0
#: Times its power in the fit, of what the others do not predict: a channel fails above the first,
#: and is back under the second. So a huge fault counts at once, and a spike does not.
_FAILS, _RECOVERS = 36.0, 9.0
#: That part must be this share of the channel's power: what its neighbours have too is no fault.
_OWN_SHARE = 0.5
_MOST_FAILED, _RIDGE = 1 / 3, 0.003
#: Times their size in the fit: flat channels; a cap that is off for a second; and one that is back.
_FLAT, _OFF, _BACK = 1e-4, 10.0, 3.0
#: The seconds for which it must be back, as a high-pass rings.
_SETTLING = 2.0


class Guard:
    """Of the channels of one ``model``. Those that are not ``watched`` never fail or predict."""

    def __init__(self, model: Model, watched: Bools, hop_seconds: float) -> None:
        assert model.data_cov is not None
        self._model, self._watched, self._seconds = model, watched, hop_seconds
        self._cov = model.data_cov + _RIDGE * np.eye(len(watched))
        self._offsets = np.full((2, len(watched)), np.nan)
        self._evidence, self._upset, self._calm_seconds = np.zeros(len(watched)), 0.0, 0.0
        self._known: dict[bytes, tuple[Floats, Floats]] = {}
        self.failed = np.zeros(len(watched), bool)
        #: Whether the whole cap is off, and whether a channel is back at another offset.
        self.is_off = self.has_jumped = False

    def __call__(self, x: Floats) -> Floats:
        """Take the next ``(hop, n_channels)``, and return them with stand-ins."""
        scaled = x / self._model.scale
        if not (is_there := np.isfinite(scaled).all(axis=0) & self._watched).any():
            return x
        # The offsets of the input, and of what the steps were last given.
        self._offsets = np.where(np.isnan(self._offsets) & is_there, scaled[0], self._offsets)
        waves = np.where(is_there, scaled - self._offsets[0], 0)
        is_flat = is_there & (np.ptp(scaled, axis=0) < _FLAT) & (len(x) > 2)
        powers = np.where(is_flat, 2 * _OFF**2, np.mean(waves**2, axis=0))
        power = float(np.median(powers[is_there]))
        self._upset += (power - self._upset) * self._seconds / _EVIDENCE_SECONDS
        self._upset = min(self._upset, _OFF**2)
        self._calm_seconds = self._calm_seconds + self._seconds if power < _BACK**2 else 0.0
        was_out = self.failed | self.is_off
        self.is_off = self._upset >= _OFF**2 or (self.is_off and self._calm_seconds < _SETTLING)
        if self.is_off:
            self._evidence, self.failed = 0 * self._evidence, np.zeros(len(is_there), bool)
        elif power < _BACK**2:
            self._judge(self._model.without_kept(waves), is_there, is_flat)

        out, is_out, (given, passed) = x.copy(), self.failed | self.is_off, self._offsets
        self.has_jumped = bool(np.any(np.abs(given - passed)[was_out & ~is_out] > _BACK))
        change = waves.mean(axis=0) * self._seconds / _OFFSET_SECONDS
        if self.failed.any():
            weights = self._weights(is_there & ~self.failed)[0][self.failed]
            predicted = waves @ weights.T + passed[self.failed]
            out[:, self.failed] = predicted * self._model.scale[self.failed]
            passed[self.failed] += weights @ change
        given += change
        passed[~is_out] = given[~is_out]
        return out

    def _judge(self, waves: Floats, is_there: Bools, is_flat: Bools) -> None:
        """Add this hop to the evidence, and fail the worst channels one by one."""
        before, rate = self._evidence, self._seconds / _EVIDENCE_SECONDS
        failed, power = self.failed.copy(), np.mean(waves**2, axis=0)
        while True:
            predictors, usual = self._weights(is_there & ~failed)
            own = np.mean((waves - waves @ predictors.T) ** 2, axis=0)
            now = np.where(is_flat, 2 * _FAILS, own / usual * (own > _OWN_SHARE * power))
            evidence = np.where(is_there, before + rate * (now - before), before)
            worst, most = np.argmax(evidence * ~failed), _MOST_FAILED * len(own)
            if failed[worst] or evidence[worst] < _FAILS or failed.sum() + 1 > most:
                break
            failed[worst] = True
        # Bounded, so that the return does not depend on how large the fault was.
        self._evidence = np.minimum(evidence, 2 * _FAILS)
        self.failed = failed & (evidence > _RECOVERS)

    def _weights(self, given: Bools) -> tuple[Floats, Floats]:
        """Return what predicts each channel from the other ``given`` ones, and the power left."""
        if (key := given.tobytes()) not in self._known:
            weights, within = np.zeros(self._cov.shape), np.ix_(given, given)
            inverse = np.linalg.inv(self._cov[within]).astype(float)
            weights[within] = np.eye(given.sum()) - unexplained(inverse)
            if given.any():
                weights[~given] = regression(self._cov, ~given, given)
            rest = np.eye(len(given)) - weights
            self._known = dict(list(self._known.items())[-3:])
            self._known[key] = weights, np.sum(rest @ self._cov * rest, axis=1)
        return self._known[key]
