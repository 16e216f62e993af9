"""The `rjmix` command: arguments in, one library call, output out."""

import sys
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    try:  # imports come this late so that an early Ctrl-C is answered too
        from rjmix.cli.terminal import explained

        with explained():
            from rjmix.cli.commands import app

            app(given or ["--help"], prog_name="rjmix")
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except SystemExit as end:
        if end.code == 130 and arguments is None:  # the process is ours, and all is said and saved
            from rjmix.cli.terminal import leave_busy_threads

            leave_busy_threads()
        raise
