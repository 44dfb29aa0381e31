"""What is asked for one file, and how that ended. Plain data, which travel to the workers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..formats.inputs import Input

#: The value of ``--noise`` that stands for each MEG recording's own empty room.
EMPTY_ROOM = "emptyroom"


@dataclass(frozen=True)
class Request:
    """What to do with every file. Most fields are the command's options."""

    #: The kinds of noise, in turn: names, or recordings of it.
    noises: tuple[str | Input, ...]
    #: The other keyword arguments of `denoise`.
    options: dict[str, Any]
    #: All that affects the result, as JSON holds it, to recognise finished work.
    settings: dict[str, Any]
    out_dir: Path
    is_derivative: bool
    highpass: float | None
    notch: list[float] | None
    reader_options: dict[str, Any]
    mark_bad: bool
    report: bool
    overwrite: bool
    verbose: str
    #: The empty rooms that get a result of their own.
    rooms: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Job:
    """One input, and where its result goes."""

    input: Input
    #: The output, and perhaps one to use if another command has taken that meanwhile.
    targets: tuple[Path, ...]
    request: Request
    #: Whether the output is itself among the inputs.
    is_protected: bool = False

    @property
    def source(self) -> Path:
        """The input's path."""
        return self.input.path


@dataclass(frozen=True)
class Outcome:
    """How a job ended: "done", "skipped" or "failed"."""

    source: Path
    status: str
    detail: str
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def failure(cls, job: Job, error: BaseException) -> "Outcome":
        """Describe ``error`` in one line."""
        text = " ".join(str(error).split())
        return cls(job.source, "failed", text[:800] if text else type(error).__name__)
