"""The file format of a saved fit: an npz archive of arrays, and a JSON tree that names them.

The tree holds the attributes of the classes in ``_CLASSES``. So renaming one of those attributes
changes the format, and needs a new version and a migration.
"""

from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .core.channels.rebuild import Rebuilder
from .core.gof.check import DistanceCheck
from .core.model import Model
from .core.noise.base import ScaleNoise
from .core.noise.lines import Lines
from .core.note import Note
from .core.origin.head import Head
from .core.rules import adaptive, artifacts, axes, eyes, levels, paper, pursuit, sensor
from .core.settings import Settings
from .core.wavelets.decimated import Transform
from .core.wavelets.frames import Framing
from .log.archive import damaged, read_archive, write_archive
from .pipeline.fit import Fit
from .pipeline.origin import Origin

FORMAT, FORMAT_VERSION = "mne-mgwd fit", 1
#: Nothing else is built from a file, and no code of these is run on it.
_CLASSES: dict[str, Any] = {
    cls.__name__: cls
    for cls in (
        *(Fit, Settings, Origin, Note, Model, Rebuilder, Head, DistanceCheck, Lines, Transform),
        *(Framing, axes.Axes, ScaleNoise),
        *(adaptive.AdaptiveRule, paper.PaperRule, artifacts.ArtifactRule, eyes.EyeRule),
        *(sensor.SensorRule, sensor.ScaleFilter, levels.Levels, pursuit.ScaleTest, pursuit.Limits),
    )
}


def write_fit(path: Path, content: dict[str, Any], overwrite: bool) -> None:
    """Write ``content`` to ``path``."""
    arrays: dict[str, Any] = {}
    header = {"format": FORMAT, "version": FORMAT_VERSION, "content": _tree(content, arrays)}
    write_archive(path, header, arrays, overwrite)


def read_fit(path: Path) -> dict[str, Any]:
    """Read what `write_fit` wrote."""
    header, arrays = read_archive(path, "MGWD", FORMAT, FORMAT_VERSION)
    try:
        return dict(_built(header["content"], arrays))
    except Exception as error:  # a damaged tree can fail in any way
        raise damaged(path, "MGWD", error) from None


def _tree(value: Any, arrays: dict[str, Any]) -> Any:
    """Return plain values as they are, and all else as a pair of its kind and its content."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        arrays[str(len(arrays))] = value
        return ["array", str(len(arrays) - 1)]
    if isinstance(value, mne.Info):
        return ["info", [value.ch_names, value["sfreq"], value.get_channel_types(), value["bads"]]]
    if isinstance(value, slice):
        return ["slice", [_tree(end, arrays) for end in (value.start, value.stop, value.step)]]
    kind = type(value).__name__
    if kind in ("list", "tuple", "set", "range"):
        return [kind.replace("range", "list"), [_tree(item, arrays) for item in value]]
    if kind != "dict" and _CLASSES.get(kind) is not type(value):
        raise TypeError(f"A {kind} cannot be saved. Give the options as plain lists and names.")
    fields = value if kind == "dict" else _attributes(value)
    return [kind, {name: _tree(field, arrays) for name, field in fields.items()}]


def _attributes(value: Any) -> dict[str, Any]:
    """Return them without what is only cached."""
    found = value._asdict() if hasattr(value, "_asdict") else vars(value)
    cached = [n for n, item in vars(type(value)).items() if isinstance(item, cached_property)]
    return {name: item for name, item in found.items() if name not in cached}


def _built(tree: Any, arrays: dict[str, Any]) -> Any:
    if not isinstance(tree, list):
        return tree
    kind, content = tree
    if kind == "array":
        return arrays[content]
    if kind == "info":
        info = mne.create_info(*content[:3])
        info["bads"] = content[3]
        return info
    if isinstance(content, list):
        items = [_built(item, arrays) for item in content]
        return (
            slice(*items)
            if kind == "slice"
            else {"list": list, "tuple": tuple, "set": set}[kind](items)
        )
    fields = {name: _built(field, arrays) for name, field in content.items()}
    if kind == "dict":
        return fields
    if issubclass(cls := _CLASSES[kind], tuple):
        return cls(**fields)
    vars(built := object.__new__(cls)).update(fields)
    return built
