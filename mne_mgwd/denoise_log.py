"""The log of what was decided."""

from collections.abc import Sequence
from html import escape
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import mne
import numpy as np

from .log.file import read_log, write_log
from .log.provenance import METHOD_LABELS
from .log.record import Names, Pattern, Record, named_groups, ranked_patterns
from .log.summary import all_notes, bad_channels, methods_paragraph, summary_lines
from .numerics.arrays import Floats
from .quality import Quality, data_frame
from .recording.segments import add_spans
from .viz.canvas import Canvas, Panels, Title, fill_doc

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Marked = TypeVar("Marked", bound=mne.io.BaseRaw | mne.BaseEpochs)


class DenoiseLog:
    """What one denoising decided, from ``denoise(..., return_log=True)``.

    *Rejected* means judged to be noise and removed. For artifacts, a coefficient is rejected
    if anything is removed from it, in any direction.

    Attributes
    ----------
    provenance : dict
        The record that was written to ``info``, for the last step; see :doc:`/provenance`.
    notes : list of str
        Of all steps: what was chosen and found, what was left unchanged, and warnings.

    Notes
    -----
    Where a plot or a table takes a ``group``, the groups of several steps are named like
    ``"artifacts: eeg"``. A group's own name means that group in every step.
    """

    def __init__(self, *records: Record) -> None:
        self._records = records
        self.provenance = records[-1].provenance
        self.notes = [str(note) for note in all_notes(records)]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("exclude", "include", "keep", "remove"):
            raise AttributeError(
                f"A log only reports, so setting {name} would do nothing. Denoise again with "
                "keep=[log.patterns[1]] or remove=[...]."
            )
        super().__setattr__(name, value)

    @property
    def patterns(self) -> list[Pattern]:
        """What was removed, under the numbers of `plot_patterns`."""
        return [entry[0] for entry in ranked_patterns(named_groups(self._records).values())]

    @property
    def steps(self) -> list["DenoiseLog"]:
        """One log for each kind of noise that was removed, in their order."""
        return [DenoiseLog(record) for record in self._records]

    @property
    def bad_channels(self) -> dict[str, dict[str, Any]]:
        """For each bad channel that was found: its ``cause``, the ``action``, and the ``time``."""
        return {n: c for r in self._records for n, c in bad_channels(r.provenance).items()}

    @property
    def quality(self) -> Quality | None:
        """What `assess` gives for the result; None without scalp EEG or MEG, and before 0.4."""
        return None if (found := self._record.quality) is None else Quality(**vars(found))

    @property
    def description(self) -> str:
        """A paragraph on what was run, for the methods section of a paper; see :doc:`/citing`."""
        return methods_paragraph([record.provenance for record in self._records])

    @property
    def _record(self) -> Record:
        return self._records[-1]

    @property
    def method(self) -> str:
        """The method used: "adaptive" or "paper"."""
        return self._record.method

    @property
    def rejected_fraction(self) -> dict[str, Floats]:
        """For each group, the share of coefficients rejected at each scale, finest first."""
        if len(self._records) == 1:
            return self._record.rejected_fraction
        groups = named_groups(self._records, True).items()
        return {key: record.rejected_fraction[name] for key, (record, name) in groups}

    def to_annotations(self, *, description: str = "BAD_mgwd") -> mne.Annotations:
        """Return the spans that ``noise="artifacts"`` repaired, with their channels.

        Parameters
        ----------
        description : str
            Their description. With the default, `mne.Epochs` drops the trials that they touch.

        Returns
        -------
        annotations : mne.Annotations
            For ``set_annotations`` of the Raw or Epochs, before or after denoising. They are
            empty for other kinds of noise, which repair no spans.

        Notes
        -----
        A span is where some channel lost more than twice the standard deviation of its calm
        background. To add them to an object's own annotations, use `mark_repaired`. A saved log
        holds no date, so the annotations of a loaded one have no ``orig_time``.
        """
        (date, offset), (spans, names) = self._record.origin, self._repairs()
        onsets, durations = spans.T
        return mne.Annotations(onsets + offset, durations, [description] * len(names), date, names)

    def mark_repaired(
        self, inst: Marked, *, description: str = "BAD_mgwd", drop: bool = False
    ) -> Marked:
        """Return a copy of a Raw or Epochs with the repaired spans among its annotations.

        Parameters
        ----------
        inst : Raw | Epochs
            The input or the result of this run, or epochs that were cut from either. It may
            have been cropped, resampled or picked from since.
        description : str
            As in `to_annotations`.
        drop : bool
            For Epochs, also drop those that a span touches.

        Returns
        -------
        out : Raw | Epochs
            The copy. Its own annotations are where they were.
        """
        timeline, (spans, names) = self._record.timeline, self._repairs()
        is_raw = isinstance(inst, mne.io.BaseRaw)
        if not isinstance(inst, mne.BaseEpochs) and (drop or not is_raw or timeline.kind != "raw"):
            raise TypeError(
                "mark_repaired takes Epochs or, without drop and with the log of a Raw, a Raw; got "
                f"{type(inst).__name__} and the log of {timeline.kind}. Pass what was denoised."
            )
        start = timeline.first_time if timeline.kind == "raw" else 0.0
        if start is None:
            if not is_raw or inst.n_times != timeline.n_times:
                raise ValueError(
                    "A log that was saved before 0.3 does not know where its recording began. "
                    "Pass the whole Raw, as it was denoised."
                )
            start = inst.first_time
        if not is_raw and inst.copy().decimate(1, verbose="error").tmin != inst.tmin:
            raise ValueError(
                "shift_time has moved these epochs and not their annotations, so the spans cannot "
                "be found in them. Call mark_repaired first."
            )
        out = inst.copy()
        events = [t for r in self._records for g in r.groups.values() for t in g.repaired_events]
        own = np.array(events) if timeline.kind == "epochs" and events else None
        touched = add_spans(out, spans + [start, 0], names, description, own)
        return out.drop(touched, description, verbose="error") if drop else out

    def _repairs(self) -> tuple[Floats, list[list[str]]]:
        groups = [group for record in self._records for group in record.groups.values()]
        names = [list(compress(g.channels, row)) for g in groups for row in g.repaired_channels]
        return np.concatenate([np.empty((0, 2)), *(g.repairs for g in groups)]), names

    def to_data_frame(self) -> "pd.DataFrame":
        """Return one row for each group and scale. This needs pandas.

        Returns
        -------
        table : pandas.DataFrame
            Columns ``group``, ``scale`` (1 is the finest), ``fmin`` and ``fmax`` (its band
            in Hz), ``rejected_fraction`` and ``removed_power``.
        """
        rows = []
        for key, (record, name) in named_groups(self._records).items():
            shares, group = record.rejected_fraction[name], record.groups[name]
            edges = record.band_edges(len(shares))
            for i, power in enumerate(group.removed_power.tolist()):
                rows.append((key, i + 1, edges[i + 1], edges[i], shares[i], power))
        columns = ["group", "scale", "fmin", "fmax", "rejected_fraction", "removed_power"]
        return data_frame(rows, columns)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Save the log.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-mgwd.npz``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_log(Path(fname), self._records, overwrite)

    @classmethod
    def load(cls, fname: str | Path) -> "DenoiseLog":
        """Read a log that `save` wrote.

        Parameters
        ----------
        fname : path-like
            The file.

        Returns
        -------
        log : DenoiseLog
            The log.
        """
        return cls(*read_log(Path(fname)))

    @fill_doc
    def plot_patterns(
        self,
        picks: int | Sequence[int] | slice | None = None,
        *,
        group: Names = None,
        axes: Panels = None,
        title: Title = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the main patterns that were removed: map, origin, size, when, and spectrum.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The patterns, by their rank in variance from 0. None shows the largest five. The log
            holds up to eight for each step and group.
        group : str | list of str | None
            The groups among which ``picks`` count. None takes all. Titles keep the log's numbers.
        axes : list of Axes | None
            Three for each pattern.
        %(figure)s

        Notes
        -----
        A map is drawn as bars without positions. A share is of the variance that its step was
        given, as a mean over channels. :doc:`/usage` explains the labels.
        """
        from .viz.patterns import plot_patterns

        return plot_patterns(self._records, picks, group, Canvas(axes, title, show))

    @fill_doc
    def plot_rejections(
        self, group: Names = None, *, axes: Panels = None, title: Title = None, show: bool = True
    ) -> "Figure":
        """Plot the share of coefficients rejected, by time (or epoch) and scale.

        Below each group is the amplitude that each of its channels lost. The colours span what
        is there, so read the colour bars before you compare two recordings.

        Parameters
        ----------
        group : str | list of str | None
            The groups to show. None shows all, up to six.
        axes : Axes | list of Axes | None
            One for each group, or for epochs two, to show their time too. Channels are left out.
        %(figure)s
        """
        from .viz.rejections import plot_rejections

        return plot_rejections(self._records, group, Canvas(axes, title, show))

    @fill_doc
    def plot_scales(
        self, group: Names = None, *, axes: Panels = None, title: Title = None, show: bool = True
    ) -> "Figure":
        """Plot the shares rejected and removed per scale, and the channels that lost most.

        Parameters
        ----------
        group : str | list of str | None
            The groups to show. None shows all.
        axes : Axes | list of Axes | None
            One for both measures, or two, or three to show the channels too.
        %(figure)s
        """
        from .viz.scales import plot_scales

        return plot_scales(self._records, group, Canvas(axes, title, show))

    @fill_doc
    def plot_test(
        self,
        group: str | None = None,
        *,
        scale: int | None = None,
        axes: Panels = None,
        title: Title = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the statistic against its threshold, and the distances against χ².

        Parameters
        ----------
        group : str | None
            The group to show. None shows the first.
        scale : int | None
            The scale whose statistic is shown; 1 is the finest. None shows each.
        axes : list of Axes | None
            Two axes.
        %(figure)s

        Notes
        -----
        A scale that fits the model follows the dashes of the second panel. Above them, the
        distances are larger than the model expects, as with signal or artifacts. Below them
        they are smaller: steady noise is overestimated, and signal may be lost.

        For the adaptive method, the statistic is that of one direction that does not hold
        signal throughout, and the distances are those within all such directions.
        """
        from .viz.fit import plot_test

        return plot_test(self._records, group, scale, Canvas(axes, title, show))

    @fill_doc
    def plot_noise(
        self,
        group: str | None = None,
        *,
        axes: Panels = None,
        title: Title = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the model's level in each channel, its correlation, and its level by scale.

        For artifacts, the model is the calm background. Without positions, levels are bars.

        Parameters
        ----------
        group : str | None
            The group to show. None shows the first or, if each is one channel, all.
        axes : list of Axes | None
            One for each channel type in the group, one for the correlation and, if wanted, one
            for the levels by channel and scale.
        %(figure)s
        """
        from .viz.noise import plot_noise

        return plot_noise(self._records, group, Canvas(axes, title, show))

    @fill_doc
    def plot_bad_channels(
        self, *, axes: Panels = None, title: Title = None, show: bool = True
    ) -> "Figure":
        """Plot the bad channels on the layout of the sensors, with their cause and their fate.

        Parameters
        ----------
        axes : Axes | list of Axes | None
            One for each group that was checked.
        %(figure)s
        """
        from .viz.channels import plot_bad_channels

        return plot_bad_channels(self._records, Canvas(axes, title, show))

    def _groups(self) -> dict[str, dict[str, Any]]:
        """Return what the provenance says of each group that was denoised."""
        places = named_groups(self._records).items()
        return {key: record.provenance["groups"][name] for key, (record, name) in places}

    def __repr__(self) -> str:
        shown = [
            f"{name}: {len(g['channels'])} ch, {g['removed_variance']:.1%} of variance removed"
            for name, g in self._groups().items()
        ]
        if len(shown) > 4:
            shown[4:] = [f"{len(shown) - 4} more groups"]
        if self.bad_channels:
            shown.append(f"{len(self.bad_channels)} bad channel(s)")
        what = ", ".join([self.method, *(record.kind.label for record in self._records)])
        changes = "; ".join(shown) or "no change"
        return f"<DenoiseLog | {what} | {changes} | {len(self.notes)} note(s)>"

    def _repr_html_(self) -> str:
        rows = [_tagged("th", ("Group", "Channels", "Rank", "Level", "Window", "Variance removed"))]
        for name, g in self._groups().items():
            counts = len(g["channels"]), g["rank"], g["level"], g["window"]
            rows.append(_tagged("td", (name, *counts, f"{g['removed_variance']:.1%}")))
        table = "".join(f"<tr>{row}</tr>" for row in rows) if len(rows) > 1 else ""
        lines = _tagged("li", summary_lines([record.provenance for record in self._records]))
        return (
            f"<p><b>DenoiseLog</b> of {METHOD_LABELS[self.method]}</p><ul>{lines}</ul>"
            f'<table class="table table-sm">{table}</table><ul>{_tagged("li", self.notes)}</ul>'
        )


def _tagged(tag: str, items: Sequence[Any]) -> str:
    return "".join(f"<{tag}>{escape(str(item))}</{tag}>" for item in items)


def records_of(log: DenoiseLog) -> tuple[Record, ...]:
    """Return the plain records behind ``log``, for the rest of this package."""
    return log._records
