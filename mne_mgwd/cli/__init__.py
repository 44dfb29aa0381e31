"""The command line."""

import sys
from collections.abc import Sequence
from pkgutil import resolve_name

from .parser import parse
from .shell import Terminated, sigterm_as_interrupt, tolerate_any_text

#: The module whose ``run`` is each command. It is imported late, so that --help answers at once.
_RUNNERS = {"demo": "demo", "denoise": "batch", "bids": "batch", "live": "live.relay"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    tolerate_any_text()
    args = parse(sys.argv[1:] if argv is None else argv)
    try:
        with sigterm_as_interrupt():
            return resolve_name(f"{__name__}.{_RUNNERS[args.command]}:run")(args)
    except (OSError, ValueError, ImportError) as error:
        print(f"mne-mgwd: {error}", file=sys.stderr)
        return 1 if args.command == "live" and isinstance(error, ConnectionError) else 2
    except KeyboardInterrupt as stop:
        advice = "" if args.command == "live" else "; the same command goes on from here"
        print(f"mne-mgwd: interrupted{advice}", file=sys.stderr)
        return 143 if isinstance(stop, Terminated) else 130
