"""The `rjmix` command: arguments in, one library call, output out."""

import atexit
import gc
import sys
from collections.abc import Sequence

__all__ = ["main"]
_OBJECTS_PER_COLLECTION = 100_000  # loading makes a million, and nearly none is garbage


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)  # or Python would search all the libraries for garbage at exit
    try:  # imports come this late so that an early Ctrl-C is answered too
        from rjmix.cli.terminal import explained

        with explained():
            from rjmix.cli.commands import app

            app(given or ["--help"], prog_name="rjmix")
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except SystemExit as end:
        if end.code == 130 and arguments is None:  # all is said and saved
            from rjmix.cli.terminal import leave_busy_threads

            leave_busy_threads()
        raise
