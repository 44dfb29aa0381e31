"""Something that a user should know about a result."""

from collections.abc import Sequence
from typing import NamedTuple

#: How the text of a warning starts, wherever notes are shown or stored as strings.
WARNING_PREFIX = "warning: "


class Note(NamedTuple):
    """A sentence, and whether the user should act on it.

    A warning is of possible harm to the data, unless it ``is_harmless``. What
    ``is_advice`` is shown even in a short summary.
    """

    text: str
    is_warning: bool = False
    is_harmless: bool = False
    is_advice: bool = False

    def about(self, subject: str) -> "Note":
        """Return the note with ``subject`` before its text."""
        return self._replace(text=f"{subject}: {self.text}")

    def __str__(self) -> str:
        return WARNING_PREFIX + self.text if self.is_warning else self.text


def counted(number: int | str, noun: str) -> str:
    """Return ``"1 channel"`` or ``"2 channels"``."""
    return f"{number} {noun}" if str(number) == "1" else f"{number} {noun}s"


def name_list(names: Sequence[str], most: int = 8) -> str:
    """Quote the first few names."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


class NoModelError(Exception):
    """The data cannot tell this kind of noise from signal; the group is left unchanged.

    If the recording ``is_fault``, that is worth a warning even where the step was optional.
    """

    def __init__(self, why: str, is_fault: bool = False) -> None:
        super().__init__(why)
        self.is_fault = is_fault


class NothingToDoError(ValueError):
    """A step does not apply to these data. ``why`` says so without naming an option."""

    def __init__(self, message: str, why: str = "") -> None:
        super().__init__(message)
        self.why = why or message


class SplitGroupError(Exception):
    """One model cannot describe the group, so the channels ``apart`` become one of their own."""

    def __init__(self, apart: list[str], why: str) -> None:
        super().__init__(why)
        self.apart = apart
