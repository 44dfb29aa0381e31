"""The name of an output file."""

import re
from pathlib import Path

_BIDS = re.compile(r"sub-[^_]+(_[a-zA-Z]+-[^_]+)*(_[a-zA-Z0-9]+)?")
_AFTER_PROC = ("hemi", "space", "split", "recording", "chunk", "res", "den", "label", "desc")
_RAW_SUFFIXES = ("eeg", "meg", "ieeg", "raw")


def output_stem(source: Path, is_epochs: bool, tag: str = "") -> str:
    """Return the output's name without ".fif". A ``tag`` sets inputs of one name apart."""
    stem = Path(source.name.removesuffix(".gz")).stem
    stem = re.sub(r"-(epo|raw)$", r"_\1", stem) if _BIDS.match(stem) else stem
    if not _BIDS.fullmatch(stem):
        base = re.sub(r"[-_](epo|raw)$", "", stem)
        return "_".join(filter(None, [base, tag, "mgwd"])) + ("-epo" if is_epochs else "_raw")

    parts = stem.split("_")
    suffix = "" if "-" in parts[-1] else parts.pop()
    entities = dict(part.split("-", 1) for part in parts)
    # An entity appears only once, so an earlier step's label is extended.
    entities["proc"] = entities.get("proc", "") + "mgwd"
    if tag:
        entities["desc"] = entities.get("desc", "") + tag
    order = sorted(entities, key=lambda key: 2 if key in _AFTER_PROC else int(key == "proc"))
    if is_epochs:
        ending = ["epo"]
    else:
        ending = [suffix] if suffix in _RAW_SUFFIXES else [*filter(None, [suffix]), "raw"]
    return "_".join([*(f"{key}-{entities[key]}" for key in order), *ending])
