"""The command line."""

from collections.abc import Sequence

from .parser import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = make_parser().parse_args(argv)
    from .commands import run_command

    return run_command(args)
