"""What the user has chosen to keep or remove: channels by name, and maps over channels."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import mne
import numpy as np

from ..engine.note import name_list
from .groups import pick_names

#: An Evoked's main maps hold this share of its power, unless that takes more than so many.
_MAIN_SHARE, _MOST_MAPS = 0.95, 3


class Choice(NamedTuple):
    """One of ``keep`` and ``remove``."""

    channels: tuple[str, ...] = ()
    maps: tuple[dict[str, float], ...] = ()

    @classmethod
    def of(cls, given: Any, option: str) -> "Choice":
        """Take an option's value."""
        if given is None:
            return cls()
        items = given if isinstance(given, list | tuple) else [given]
        maps = (m for item in items if not isinstance(item, str) for m in _maps(item, option))
        return cls(tuple(item for item in items if isinstance(item, str)), tuple(maps))

    @property
    def items(self) -> list[Any]:
        """All of it as JSON holds it, and as `of` takes it."""
        return [*self.channels, *self.maps]

    def check(self, option: str, info: mne.Info) -> None:
        """Refuse what does not fit these channels."""
        known = f"The channels are {name_list(info.ch_names)}."
        if unknown := [name for name in self.channels if name not in info.ch_names]:
            raise ValueError(f"{option} names {name_list(unknown)}, which the data lack. {known}")
        for values in self.maps:
            if not any(values.get(name) for name in info.ch_names):
                raise ValueError(
                    f"A map in {option} is of the channels {name_list(list(values))}, and has "
                    f"nothing on those of the data. Rename them alike. {known}"
                )


def _maps(item: Any, option: str) -> Iterator[dict[str, float]]:
    if hasattr(item, "map") and hasattr(item, "ch_names"):
        item = dict(zip(item.ch_names, item.map, strict=True))
    if isinstance(item, mne.Evoked):
        names = pick_names(item.info, None)
        values, types = item.get_data(names), item.get_channel_types(names)
    elif isinstance(item, Mapping):
        names, values, types = list(item), np.array([list(item.values())], float).T, []
    else:
        raise TypeError(
            f"{option} takes channel names, Evokeds, and patterns such as log.patterns[0]; got "
            f"{type(item).__name__}."
        )
    if not (np.isfinite(values).all() and values.any()):
        raise ValueError(f"A map in {option} is all zero, or not finite. Pass another.")
    if types:
        sizes = {t: np.linalg.norm(values[np.array(types) == t]) or 1.0 for t in set(types)}
        size = np.array([sizes[t] for t in types])[:, None]
        axes, spread, _ = np.linalg.svd(values / size, full_matrices=False)
        n_maps = np.searchsorted(np.cumsum(spread**2), _MAIN_SHARE * np.sum(spread**2)) + 1
        values = size * axes[:, : min(n_maps, _MOST_MAPS, max(len(names) // 4, 1))]
    for column in values.T:
        yield dict(zip(names, (column / np.abs(column).max()).tolist(), strict=True))
