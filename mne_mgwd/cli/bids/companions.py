"""The source's other files: those that are copied as they are, and those that are left out."""

import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...files import locked, staged, write_whole
from .sidecars import Sidecars
from .tables import MISSING
from .tree import FORMATS, entities

LEFT_OUT = "mgwd_left_out.txt"
#: Recorded with a recording, or true of its session, its subject or the study.
_COPIED = re.compile(
    r"(.*_)?(physio|physioevents|stim|headshape|photo|markers|sessions|acq-(calibration|crosstalk)_meg)\..*"
    r"|(.*_)?(scans|participants)\.json|(CHANGES|LICENSE)(\..*)?"
)


def copy_companions(source: Path, sidecars: Sidecars, out_dir: Path) -> None:
    """Copy the files that apply to the recording ``source``, and its stimuli."""
    root, ours = sidecars.root, entities(source)
    events = sidecars.own.get("events.tsv", ((), ()))[1]
    stimuli = (row.get("stim_file", MISSING) for row in events)
    files = [root / "stimuli" / name for name in stimuli if ".." not in name]
    for folder in (folder for folder in source.parents if folder.is_relative_to(root)):
        for file in filter(lambda file: _COPIED.fullmatch(file.name), folder.iterdir()):
            theirs = entities(file).items()
            files += [file] * all(ours.get(k, v) == v or k == "acq" for k, v in theirs)
    for file in dict.fromkeys(files):
        if file.is_file() and file.is_relative_to(root):
            target = out_dir / file.relative_to(root)
            if not target.exists() or target.stat().st_mtime < file.stat().st_mtime:
                target.parent.mkdir(parents=True, exist_ok=True)
                with staged(target) as draft:
                    shutil.copyfile(file, draft)


def list_left_out(root: Path, out_dir: Path, labels: Sequence[str] | None) -> list[str]:
    """Write down what the source has and the derivative lacks; return that of ``labels``."""
    with locked(listing := out_dir / LEFT_OUT):
        names = [path.relative_to(root).as_posix() for path in _lacking(root, out_dir, out_dir)]
        write_whole(listing, "".join(f"{name}\n" for name in names))
    ours = tuple(f"sub-{label.removeprefix('sub-')}/" for label in labels or ())
    return [n for n in names if not ours or n.startswith(ours) or not n.startswith("sub-")]


def _lacking(folder: Path, mirror: Path, out_dir: Path) -> Iterator[Path]:
    """Yield what has no counterpart in ``mirror`` or, being inherited, below it."""
    made = {frozenset(_parts(path)) for path in mirror.rglob("[!.]*")}
    for path in sorted(folder.glob("[!.]*")):
        is_part_of_tree = path.name in FORMATS or re.fullmatch(r"(sub|ses)-[^_]+", path.name)
        if out_dir.is_relative_to(path.resolve()):
            continue
        if path.is_dir() and (is_part_of_tree or (mirror / path.name).is_dir()):
            yield from _lacking(path, mirror / path.name, out_dir)
        # The derivative's README is its own.
        elif path.stem == "README" or not any(map(_parts(path).issubset, made)):
            yield path


def _parts(path: Path) -> set[str]:
    """Return what a name shares with that of its result, whose data may have another format."""
    is_rewritten = re.search(r"(^|_)(i?eeg|meg|channels|events)$", path.stem)
    name = path.stem if is_rewritten else path.name
    return {part.removesuffix("mgwd") for part in name.split("_") if not part.startswith("split-")}
