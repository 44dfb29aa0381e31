"""Open a saved fit of format version 1, which was a tree of the attributes of 0.3's classes."""

import math
from typing import Any

from ..log.provenance import plain


def migrated(content: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    """Return the header of version 2, with its arrays in place and each kind at version 1."""
    old = _untagged(content, arrays)
    steps = [_step(fit) for fit in old["fits"]]
    return {"params": plain(old["params"]), "skipped": old["skipped"], "steps": steps}


def _untagged(tree: Any, arrays: dict[str, Any]) -> Any:
    """Return plain values for the pairs of a tag and its content."""
    if not isinstance(tree, list):
        return tree
    tag, content = tree
    if tag == "array":
        return arrays[content]
    if tag == "info":
        return dict(zip(("ch_names", "sfreq", "types", "bads"), content, strict=True))
    if isinstance(content, list):
        items = [_untagged(item, arrays) for item in content]
        return slice(*items) if tag == "slice" else items
    return {
        name if tag == "dict" else name.lstrip("_"): _untagged(item, arrays)
        for name, item in content.items()
    }


def _step(fit: dict[str, Any]) -> dict[str, Any]:
    origin, models = fit["origin"], fit["models"]
    origin |= origin["info"] | {"highpass": 0.0}
    origin["is_rereferenced"], origin["grade"] = origin["references"]
    groups = [
        {"name": name, "channels": channels, "state": _state(models.get(name))}
        for name, channels in fit["groups"].items()
    ]
    return fit | {"kind": fit["settings"]["noise"], "version": 1, "groups": groups, "models": None}


def _state(model: dict[str, Any] | None) -> dict[str, Any] | None:
    if model is None:
        return None
    if "rule" not in model:
        return model | {"usable": [True] * len(model["lost"]), "notes": []}
    # What were constants of the classes. A rule takes only the fields that it has.
    counts = dict.fromkeys(("window", "longest_rail", "span_step", "shortest_drift"), 0)
    rule = {**counts, "lines": None, "gate": [4.0, 12.0], **model["rule"]}
    rule |= {"noise_cov": model["noise_cov"], "notes": model["notes"]}
    rule["fill_cov"] = rule.get("data_cov", model["noise_cov"])
    for test in rule.get("tests", ()):
        test["limits"]["rhythm"] = -math.inf
    return model | {"rule": rule, "unkept": None}
