"""The command line."""

import sys
from collections.abc import Sequence

from .parser import parse
from .shell import Terminated, sigterm_as_interrupt, tolerate_any_text


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    tolerate_any_text()
    args = parse(sys.argv[1:] if argv is None else argv)
    try:
        with sigterm_as_interrupt():
            # Imported late, so that --help answers at once.
            if args.command == "demo":
                from .demo import run_demo

                print(run_demo(args.out_dir, args.overwrite))
                return 0
            if args.command == "live":
                from .live.relay import run_live

                return run_live(args)
            from .batch import run_batch

            return run_batch(args)
    except (OSError, ValueError, ImportError) as error:
        print(f"mne-mgwd: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        advice = "" if args.command == "live" else "; the same command goes on from here"
        print(f"mne-mgwd: interrupted{advice}", file=sys.stderr)
        return 143 if isinstance(stop, Terminated) else 130
