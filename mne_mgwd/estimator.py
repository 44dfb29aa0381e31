"""The scikit-learn transformer."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from itertools import compress
from pathlib import Path
from typing import Any

import mne
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .engine.checks import checked_array
from .engine.settings import DEFAULT_SKIP
from .live import LiveDenoiser
from .log.archive import damaged
from .log.provenance import plain
from .log.record import Pattern
from .pipeline.fit import Fit
from .pipeline.fit_file import SavedFit, read_fit, write_fit
from .pipeline.messages import Verbose, log_level
from .pipeline.options import Options, plan
from .pipeline.steps import Run
from .recording.groups import Groups, Picks
from .recording.recording import MNE_TYPES


@dataclass(eq=False, repr=False)
class MGWD(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Multivariate goodness-of-fit wavelet denoising as a scikit-learn transformer.

    `fit` learns the noise model, and `transform` only follows the level of the data that it is
    given, so the estimator does not leak in cross-validation. Both take a Raw, Epochs or Evoked,
    or an array of shape ``(n_epochs, n_channels, n_times)``.

    Parameters
    ----------
    picks, method, groups, wavelet, level, window, pfa, skip_by_annotation, keep, remove
        As in `denoise`.
    noise, noise_cov
        As in `denoise` and, for arrays, `denoise_array`.
    info : mne.Info | None
        The channels of the arrays that will be passed, so that they are picked and grouped
        by type. Without it, an array is one group, and channels are known by index.
    sfreq : float | None
        As in `denoise_array`, for arrays without ``info``.
    n_jobs, verbose
        As in `denoise`.

    Attributes
    ----------
    steps_ : list of str
        The kinds of noise that it removes, in their order.
    bad_channels_ : list of str
        The channels that were bad throughout the fit.
    patterns_ : list
        The maps of the eyes and of ``remove``, like ``log.patterns``. Others differ by the moment.
    groups_ : dict
        The channel names of each group.
    n_features_in_ : int
        The number of channels that `fit` was given.

    See Also
    --------
    denoise : Fit and transform one object in one call.

    Notes
    -----
    Keep a fit with `save`. As in scikit-learn, a pickled estimator is tied to the version that
    wrote it, and holds ``info`` and ``noise`` as they were passed.

    Examples
    --------
    >>> import numpy as np
    >>> train, test = np.random.default_rng(0).standard_normal((2, 20, 4, 256))
    >>> MGWD(verbose="error").fit(train).transform(test).shape
    (20, 4, 256)
    """

    picks: Picks = None
    _: KW_ONLY
    noise: str | mne.io.BaseRaw | mne.BaseEpochs | ArrayLike | Sequence[Any] = "white"
    method: str = "adaptive"
    groups: Groups = "auto"
    wavelet: str = "auto"
    level: int | str = "auto"
    window: int | str = "auto"
    pfa: float = 0.005
    noise_cov: mne.Covariance | ArrayLike | None = None
    skip_by_annotation: str | Sequence[str] = DEFAULT_SKIP
    keep: Any = None
    remove: Any = None
    info: mne.Info | None = None
    sfreq: float | None = None
    n_jobs: int | None = None
    verbose: Verbose = None

    def fit(self, X: Any, y: Any = None) -> "MGWD":
        """Learn the noise model of each group.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            The data. Of long data, the model is learnt from a bounded sample.
        y : None
            Ignored.

        Returns
        -------
        self : MGWD
            The fitted transformer.
        """
        with log_level(self.verbose):
            given = {field.name: getattr(self, field.name) for field in fields(Options)}
            X = _checked_input(X)
            # What later steps learn from need not be in memory if the input is not.
            run = Run(X, self.n_jobs, lazy=not getattr(X, "preload", True))
            run.fit(plan(self.noise, Options(**given)), and_apply=False)
        return self._holding(run.fits, run.skipped)

    def _holding(self, fits: list[Fit], skipped: dict[str, str]) -> "MGWD":
        self._fits, self._skipped = fits, skipped
        self.steps_ = [fit.kind.name for fit in fits if fit.models]
        self.bad_channels_ = [name for fit in fits for name in fit.bad]
        self.patterns_ = [pattern for fit in fits for pattern in _patterns_of(fit)]
        self.groups_ = {name: names for fit in fits for name, names in fit.groups.items()}
        self.n_features_in_ = fits[0].origin.info["nchan"]
        return self

    def transform(self, X: Any) -> Any:
        """Denoise with the fitted models.

        Parameters
        ----------
        X : Raw | Epochs | Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the rate and the channels of the fit. MNE objects are matched by name.

        Returns
        -------
        out : Raw | Epochs | Evoked | ndarray
            A denoised copy.
        """
        check_is_fitted(self)
        with log_level(self.verbose):
            run = Run(_checked_input(X), self.n_jobs)
            return run.transform(self._fits, self._skipped).finish()[0]

    def live(self, *, delay: float = 0.25) -> LiveDenoiser:
        """Return an object that denoises a stream with this fit.

        Parameters
        ----------
        delay : float
            The seconds by which the result may be late. 0.1 always works with ``noise="auto"``,
            and more removes more; see :doc:`/live`.

        Returns
        -------
        live : LiveDenoiser
            Call its ``push``, or add it to an mne-lsl stream as a callback.
        """
        check_is_fitted(self)
        return LiveDenoiser(self._fits, delay)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Save the fit as plain arrays, which later releases open too.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-mgwd.npz``.
        overwrite : bool
            Whether to replace an existing file.

        Notes
        -----
        The file holds the channels' names and the model, and nothing of the subject, the date or
        the samples. So ``info``, ``noise_cov`` and a recording of the noise are left out of the
        options: give them again before you call `fit` on a loaded estimator.
        """
        check_is_fitted(self)
        params = self.get_params() | {
            "info": None,
            "noise_cov": None,
            "wavelet": getattr(self.wavelet, "name", self.wavelet),
            **{option: self._fits[0].params.get(option) for option in ("keep", "remove")},
        }
        kinds = self.noise if isinstance(self.noise, list | tuple) else [self.noise]
        if not all(isinstance(kind, str) for kind in kinds):
            params["noise"] = [fit.kind.name for fit in self._fits]
        write_fit(Path(fname), SavedFit(plain(params), self._fits, self._skipped), overwrite)

    @classmethod
    def load(cls, fname: str | Path) -> "MGWD":
        """Read a fit that `save` wrote.

        Parameters
        ----------
        fname : path-like
            The file.

        Returns
        -------
        model : MGWD
            The fitted transformer.
        """
        params, fits, skipped = read_fit(Path(fname))
        try:
            params["picks"] = _as_picks(params["picks"])
            if isinstance(params["groups"], dict):
                params["groups"] = {name: _as_picks(p) for name, p in params["groups"].items()}
            return cls(**params)._holding(fits, skipped)
        except (KeyError, TypeError) as error:
            raise damaged(Path(fname), "MGWD", error) from None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags

    def _more_tags(self) -> dict[str, Any]:
        """Return the same for scikit-learn before 1.6."""
        return {"X_types": ["3darray"], "allow_nan": True}


def _patterns_of(fit: Fit) -> Iterator[Pattern]:
    label = fit.kind.pattern_label("unknown")
    for group, model in fit.models.items():
        names = list(compress(fit.groups[group], model.usable))
        yield from (Pattern(label, fit.kind.name, float("nan"), names, x) for x in model.patterns)


def _as_picks(saved: Any) -> Picks:
    return slice(*saved["slice"]) if isinstance(saved, dict) else saved


def _checked_input(X: Any) -> Any:
    if isinstance(X, list) and X and all(isinstance(item, mne.BaseEpochs) for item in X):
        # This is how scikit-learn's splitters hand over a part of an Epochs.
        joined = mne.concatenate_epochs(X, add_offset=False, verbose="error")
        if not all(item.annotations == X[0].annotations for item in X if item.annotations):
            raise ValueError(
                "These Epochs have different annotations, which joining would mix up. Pass parts "
                "of one Epochs, or join them yourself with mne.concatenate_epochs."
            )
        return joined.set_annotations(X[0].annotations, verbose="error")
    return X if isinstance(X, MNE_TYPES) else checked_array(X, (3,))
