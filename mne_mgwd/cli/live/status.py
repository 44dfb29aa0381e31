"""What the command shows while it runs."""

import shutil
import sys
import time


class Status:
    """One line that is rewritten on a terminal. A log gets a line for each state."""

    def __init__(self) -> None:
        self._state, self._shown_at, self._width = "", 0.0, 0

    def show(self, state: str, figures: str = "") -> None:
        """Show a state, and its figures of the moment."""
        is_new, now = state != self._state, time.monotonic()
        if sys.stderr.isatty() and (is_new or now - self._shown_at > 0.25):
            line = (state + figures).ljust(self._width)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._shown_at, self._width = now, len(line)
        elif is_new:
            print(state, file=sys.stderr, flush=True)
        self._state = state

    def end(self) -> None:
        """Leave the line, so that a message can follow."""
        if self._width:
            print(file=sys.stderr)
        self._width = 0
