"""The options that every plot takes. Matplotlib is slow to import, so only drawing imports it."""

from collections.abc import Sequence
from dataclasses import dataclass
from inspect import cleandoc
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Sequence[Axes] | None"
Title: TypeAlias = str | None
Plot = TypeVar("Plot")

_FIGURE_DOC = """title : str | None
    The figure's title. None gives it the usual one, unless the axes are your own.
show : bool
    Whether to show the figure.

Returns
-------
fig : matplotlib.figure.Figure
    The figure."""


def fill_doc(plot: Plot) -> Plot:
    """Put what all plots share in the place of ``%(figure)s`` in a docstring."""
    plot.__doc__ = cleandoc(plot.__doc__ or "").replace("%(figure)s", _FIGURE_DOC)
    return plot


@dataclass
class Canvas:
    """Where a plot goes: the caller's ``axes``, or a new figure."""

    axes: Any
    title: Title
    show: bool

    def has_given(self, n_axes: int) -> bool:
        """Tell whether the caller brought just so many axes."""
        return self.axes is not None and np.size(self.axes) == n_axes

    def open(self, shape: tuple[int, int], size: tuple[float, float], **grid: Any) -> np.ndarray:
        """Return an array of axes of this ``shape``."""
        import matplotlib.pyplot as plt
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        axes, n_axes = self.axes, shape[0] * shape[1]
        if axes is None:
            layout = ConstrainedLayoutEngine(w_pad=0.1)
            axes = plt.subplots(*shape, figsize=size, layout=layout, **grid)[1]
        axes = np.ravel(axes)
        if len(axes) != n_axes or not all(isinstance(ax, plt.Axes) for ax in axes):
            raise ValueError(
                f"axes must be {n_axes} Matplotlib axes for this plot, got {len(axes)} item(s). "
                "Pass that many, or None."
            )
        self._figure: Figure = axes[0].figure
        return axes.reshape(shape)

    def finish(self, usual_title: Title) -> "Figure":
        """Title and show the figure."""
        import matplotlib.pyplot as plt

        if title := usual_title if self.title is None and self.axes is None else self.title:
            self._figure.suptitle(title.replace("$", r"\$"))
        if self.show and plt.get_backend().lower() != "agg":
            plt.show()
        return self._figure
