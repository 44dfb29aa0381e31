"""The record of each denoising that travels in ``info``."""

import json
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from ..kinds import kind_named
from ..kinds.protocol import Kind

FORMAT_VERSION = 1
METHOD_LABELS = {
    "paper": "MGWD as published by Naveed and Rehman (2020)",
    "adaptive": "adaptive MGWD, the mne-mgwd extension of the published method",
}
_PREFIX = "mne-mgwd "
# FIF's own value for "no date", which anonymization leaves alone.
_NO_DATE = (0, 2**31 - 1)


def read_provenance(inst_or_info: Any) -> list[dict[str, Any]]:
    """Read how an object was denoised.

    Parameters
    ----------
    inst_or_info : Raw | Epochs | Evoked | Info
        The object, or its ``info``.

    Returns
    -------
    records : list of dict
        One for each denoising, oldest first; empty if there was none. See :doc:`/provenance`.
    """
    info = getattr(inst_or_info, "info", inst_or_info)
    if not isinstance(info, mne.Info):
        raise TypeError(
            "read_provenance takes a Raw, Epochs, Evoked or Info, got "
            f"{type(inst_or_info).__name__}. Read a file with MNE first."
        )
    # Version 0.1 kept some records in hpi_meas.
    found = [entry.get("creator") or "" for entry in (*info["hpi_meas"], *info["proc_history"])]
    blocks = (block["channels"] for block in info["events"] if block.get("channels") is not None)
    found += [np.asarray(block, ">i4").tobytes().decode("latin-1") for block in blocks]
    lines = (line.rstrip() for text in found for line in text.split("\n"))
    # add_channels repeats the entries that its inputs share.
    texts = dict.fromkeys(line for line in lines if line.startswith(_PREFIX + "{"))
    records = [json.loads(text.removeprefix(_PREFIX)) for text in texts]
    for record in records:
        if record["version"] > FORMAT_VERSION:
            raise ValueError(
                f"This provenance has format version {record['version']}, and this mne-mgwd "
                f"reads up to {FORMAT_VERSION}. Upgrade mne-mgwd."
            )
    return sorted(records, key=lambda record: record["step"])


def kind_of(record: Mapping[str, Any]) -> Kind:
    """Return the kind of noise that was removed. Records without one are of white noise."""
    return kind_named(record["params"].get("noise", "white"))


def write_provenance(info: mne.Info, record: Mapping[str, Any]) -> None:
    """Add ``record`` to ``info``, and a line about it to the description."""
    params = record["params"]
    line = (
        f"Denoised with mne-mgwd {record['package_version']}: {METHOD_LABELS[record['method']]} "
        f"(noise={params['noise']}, method={record['method']}, wavelet={params['wavelet']}, "
        f"pfa={params['pfa']:g}, "
        f"{sum(len(group['channels']) for group in record['groups'].values())} channels)"
    )
    info["description"] = "\n".join(filter(None, [info["description"], line]))
    creator = _PREFIX + json.dumps(record, separators=(",", ":"), allow_nan=False)
    if {"mag", "grad"} <= set(info.get_channel_types()) and not info["proc_history"]:
        # MNE takes any first history record of such data for SSS (in plot_white). The only
        # other field that survives saving, anonymizing, add_channels and read_raw_bids is
        # the list of event blocks. One without a "list" holds no events.
        packed = creator.encode().ljust(-(-len(creator) // 4) * 4)
        info["events"].append({"channels": np.frombuffer(packed, ">i4").astype(np.int32)})
        return
    secs, usecs = _NO_DATE
    block_id = {"version": 0, "machid": np.zeros(2, np.int32), "secs": secs, "usecs": usecs}
    max_info: dict[str, Any] = {key: {} for key in ("sss_info", "max_st", "sss_ctc", "sss_cal")}
    info["proc_history"].append(
        {"block_id": block_id, "date": _NO_DATE, "creator": creator, "max_info": max_info}
    )


def plain(value: Any) -> Any:
    """Return an option's value as JSON can hold it."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, slice):
        return {"slice": plain([value.start, value.stop, value.step])}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range | set):
        return [plain(item) for item in value]
    return value
