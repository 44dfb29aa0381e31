"""The source's other files: those that are copied as they are, and those that are left out."""

import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...files import staged
from .sidecars import Sidecars
from .tables import MISSING
from .tree import FORMATS, entities

#: Recorded with a recording, or true of its session, its subject or the study.
_COPIED = re.compile(
    r"(.*_)?(physio|physioevents|stim|headshape|photo|markers|sessions|acq-(calibration|crosstalk)_meg)\..*"
    r"|(.*_)?(scans|participants)\.json|(CHANGES|LICENSE)(\..*)?"
)
#: Each result gets its own of these.
_REWRITTEN = re.compile(
    r"(.*_)?(channels|events|electrodes|coordsystem|scans|participants|i?eeg|meg)\.[\w.]+|dataset_description\.json"
)


def copy_companions(source: Path, sidecars: Sidecars, out_dir: Path) -> None:
    """Copy the files that apply to the recording ``source``, and its stimuli."""
    root, ours = sidecars.root, entities(source)
    events = sidecars.own.get("events.tsv", ((), ()))[1]
    files = [
        root / "stimuli" / name
        for row in events
        if ".." not in (name := row.get("stim_file", MISSING))
    ]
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


def left_out(root: Path, out_dir: Path, labels: Sequence[str] | None) -> list[str]:
    """Return what no run of the command brings into the derivative, for these participants."""
    subjects = [f"sub-{label.removeprefix('sub-')}" for label in labels or ()]

    def within(folder: Path) -> Iterator[Path]:
        for path in sorted(folder.glob("[!.]*")):
            if path.is_dir() and (
                re.fullmatch(r"(sub|ses)-[^_]+", path.name) or path.name in FORMATS
            ):
                yield from (
                    within(path) if folder != root or not subjects or path.name in subjects else ()
                )
            elif not (
                _COPIED.fullmatch(path.name)
                or _is_rewritten(path)
                or out_dir.is_relative_to(path.resolve())
            ):
                is_whole = path.name == "stimuli" and all(
                    (out_dir / f.relative_to(root)).exists() for f in path.rglob("*")
                )
                yield from [path] * (not is_whole)

    return [path.relative_to(root).as_posix() for path in within(root)]


def _is_rewritten(path: Path) -> bool:
    is_foreign = re.search(r"_(i?eeg|meg)$", path.stem) and path.suffix.lower() not in (
        *sum(FORMATS.values(), ()),
        ".json",
        ".eeg",
        ".vmrk",
        ".fdt",
    )
    return bool(_REWRITTEN.fullmatch(path.name)) and not is_foreign
