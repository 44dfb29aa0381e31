"""What the command says in its own terms: its flags, and the methods of a whole study."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ..engine.note import counted
from ..kinds import KINDS
from ..kinds.protocol import fitted_groups, mean_of, n_changed
from ..log.provenance import kind_of
from ..log.summary import bad_channels, methods_paragraph


def as_flags(text: str, has_highpass: bool) -> str:
    """Spell the arguments that a message names as the command takes them."""
    highpass = "a higher cutoff" if has_highpass else r"--highpass \1"
    text = re.sub(r"\bfilter\(([\d.]+), None\)", highpass, text)
    text = re.sub(r"\bmark_bad(=True|(?= ))", "--mark-bad", text)
    text = re.sub(r'\bnoise=\[(".+?")\]', lambda m: "--noise " + re.sub('[",]', "", m[1]), text)
    return re.sub(r'\b(noise|method)="(\w+)"', r"--\1 \2", text)


def study_methods(sidecars: Iterable[dict[str, Any]]) -> list[str]:
    """Return the methods paragraph; one for each set of options, if a folder mixes them."""
    alike = defaultdict(list)
    for sidecar in sidecars:
        settings = sidecar["settings"] | {"noise_recording": None}
        made = settings, sidecar["provenance"]["package_version"]
        alike[json.dumps(made, sort_keys=True)].append(sidecar)
    return [_paragraph(same) for same in alike.values()]


def _paragraph(sidecars: Sequence[dict[str, Any]]) -> str:
    # "auto" leaves out other steps for each person, so each is placed among those asked for.
    words = sidecars[0]["settings"].get("noise", "white").split(",")
    asked = [name for word in words for name in (KINDS if word == "auto" else [word])]
    places = defaultdict(list)
    for sidecar in sidecars:
        place = 0
        for record in (step["provenance"] for step in sidecar["steps"]):
            kind = kind_of(record)
            place += [*asked[place:], kind.name].index(kind.name) + 1
            if kind.methods(record):
                places[place, kind.name].append(record)
    steps = [_step(places[key], len(sidecars)) for key in sorted(places)]
    text = methods_paragraph([sidecars[0]["provenance"]], steps)
    if shares := [s["quality"]["usable"] for s in sidecars if s.get("quality")]:
        text += f" In the end, {_range(shares, '{:.1%}')} of each recording was usable."
    return f"{counted(len(sidecars), 'recording')}: {text}"


def _step(records: Sequence[dict[str, Any]], n_recordings: int) -> str:
    """Describe one step of several recordings."""
    if "bad_channels" in kind_of(records[0]).figures(records[0]):
        counts = _range([len(bad_channels(record)) for record in records])
        return (
            "Channels that were dead, or that the others failed to predict for long, counted as "
            f"bad ({counts} per recording), and were rebuilt from the others where possible."
        )
    # With the groups of all recordings in one record, a kind states its own ranges.
    groups = {
        f"{name} of recording {number}": group
        for number, record in enumerate(records, 1)
        for name, group in fitted_groups(record).items()
    }
    channels = counted(_range([n_changed(record) for record in records]), "channel")
    if len(records) < n_recordings:
        channels += f" in {len(records)} of {n_recordings} recordings"
    how = kind_of(records[0]).how(records[0] | {"groups": groups}, channels)
    removed = _range([mean_of(record, "removed_variance") for record in records], "{:.1%}")
    return f"{how} This removed {removed} of the variance."


def _range(values: Sequence[float], form: str = "{}") -> str:
    return " to ".join(dict.fromkeys(map(form.format, (min(values), max(values)))))
