"""Something that a user should know about a result."""

from typing import NamedTuple

#: How the text of a warning starts, wherever notes are shown or stored as strings.
WARNING_PREFIX = "warning: "


class Note(NamedTuple):
    """A sentence, and whether the user should act on it.

    A warning is of possible harm to the data, unless it ``is_harmless``.
    """

    text: str
    is_warning: bool = False
    is_harmless: bool = False

    def about(self, subject: str) -> "Note":
        """Return the note with ``subject`` before its text."""
        return self._replace(text=f"{subject}: {self.text}")

    def __str__(self) -> str:
        return WARNING_PREFIX * self.is_warning + self.text


class NoModelError(Exception):
    """The data cannot tell this kind of noise from signal; the group is left unchanged."""
