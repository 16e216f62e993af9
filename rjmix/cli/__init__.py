"""The `rjmix` command: arguments in, one library call, output out."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from rjmix.cli.terminal import explained

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    with explained():
        from rjmix.cli.commands import app  # here, so that an early Ctrl-C is answered too

        app(given or ["--help"], prog_name="rjmix")
