"""What is wrong with a recording."""

from typing import TYPE_CHECKING, Any

from .log.findings import Findings
from .viz.canvas import Canvas, Panels, Title, fill_doc

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Quality(Findings):
    """How well scalp EEG or MEG fits its own calm background; see :func:`~mne_mgwd.assess`.

    Attributes
    ----------
    usable : float
        The share of the time, or of the epochs, that holds no large artifact.
    problems : dict
        A sentence for each cause that is present: "unusable", "bad_channels", "eyes", "mains",
        "heart" or "drift".
    """

    def to_data_frame(self) -> "pd.DataFrame":
        """Return one row for each channel. This needs pandas.

        Returns
        -------
        table : pandas.DataFrame
            Columns ``channel``, ``noise`` (the size of its calm background, in the data's unit)
            and ``unusable`` (the share of the time; NaN if the channel is dead).
        """
        columns = {"channel": self.ch_names, "noise": self.noise, "unusable": self.loud_time}
        return data_frame(columns)

    @fill_doc
    def plot(self, *, axes: Panels = None, title: Title = None, show: bool = True) -> "Figure":
        """Plot each channel's size over its calm one, by time or epoch, and the unusable spans.

        Parameters
        ----------
        axes : Axes | None
            Where to draw.
        %(figure)s
        """
        from .viz.quality import plot_quality

        return plot_quality(self, Canvas(axes, title, show))

    def __repr__(self) -> str:
        problems = "; ".join(self.problems.values()) or "no problems"
        return f"<Quality | {self.usable:.1%} usable | {problems}>"


def data_frame(data: Any, columns: list[str] | None = None) -> "pd.DataFrame":
    """Return a table, or say that pandas is missing."""
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_data_frame needs pandas: pip install pandas") from None
    return pd.DataFrame(data, columns=columns)
