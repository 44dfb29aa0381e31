"""The file of a saved fit: an npz archive of named arrays, and a JSON header with the rest."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..engine.saved import restored, state_of, with_arrays
from ..kinds import KINDS, kind_named
from ..log.archive import NewerFileError, damaged, read_archive, write_archive
from ..numerics.arrays import require
from .fit import Fit
from .fit_version_1 import migrated

FORMAT, FORMAT_VERSION = "mne-mgwd fit", 2


class SavedFit(NamedTuple):
    """An estimator's options as JSON holds them, its steps, and those that it skipped."""

    params: dict[str, Any]
    fits: list[Fit]
    skipped: dict[str, str]


def write_fit(path: Path, saved: SavedFit, overwrite: bool) -> None:
    """Write ``saved`` to ``path``."""
    arrays: dict[str, Any] = {}
    steps = []
    for i, fit in enumerate(saved.fits):
        step = {key: getattr(fit, key) for key in ("settings", "origin", "notes", "is_optional")}
        step["groups"] = [
            {"name": name, "channels": channels, "state": fit.models.get(name)}
            for name, channels in fit.groups.items()
        ]
        kind = {"kind": fit.kind.name, "version": fit.kind.version, "params": fit.params}
        steps.append(kind | state_of(step, str(i), arrays))
    header = {"format": FORMAT, "version": FORMAT_VERSION, "params": saved.params}
    write_archive(path, header | {"skipped": saved.skipped, "steps": steps}, arrays, overwrite)


def read_fit(path: Path) -> SavedFit:
    """Read what `write_fit` wrote in any release, and check all of it."""
    header, arrays = read_archive(path, "MGWD", FORMAT, FORMAT_VERSION)
    try:
        if header["version"] == 1:
            header = migrated(header["content"], arrays)
        fits = [_fit(path, step, arrays) for step in header["steps"]]
        require(fits, "a step")
        return SavedFit(dict(header["params"]), fits, dict(header["skipped"]))
    except NewerFileError:
        raise
    except Exception as error:  # a damaged header can fail in any way
        raise damaged(path, "MGWD", error) from None


def _fit(path: Path, step: dict[str, Any], arrays: Mapping[str, Any]) -> Fit:
    name, params = step["kind"], step.pop("params")
    if name not in ("auto", *KINDS) or step["version"] > kind_named(name).version:
        raise NewerFileError(
            f"{path} holds version {step['version']} of noise={name!r}, which this mne-mgwd does "
            "not know. Upgrade mne-mgwd."
        )
    kind, step = kind_named(name), with_arrays(step, arrays)
    fit = restored(Fit, step, {}, {}, kind=kind, params=params, groups={}, models={})
    require(params["noise"] == name and "skip_by_annotation" in params, "the step's options")
    for group in step["groups"]:
        fit.groups[group["name"]], state = list(group["channels"]), group["state"]
        require(set(group["channels"]) <= set(fit.origin.ch_names), "the channels of the fit")
        if state is not None:
            for version in range(step["version"], kind.version):
                state = kind.upgraded(state, version)
            fit.models[group["name"]] = kind.restored(state, len(group["channels"]), fit.settings)
    return fit
