"""The two streams and the exit status: results, warnings, and every way of ending."""

import io
import json
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

from rich.console import Console, RenderableType

from rjmix.base import THREAD_NAME, InputError, RjmixWarning, jsonable
from rjmix.report.text import WIDTH, Summary, printable

FAILED_CHECK = 1
BAD_INPUT = 2
OWN_FAULT = 70
INTERRUPTED = 130
CLOSED_PIPE = 141

_IN_ASCII = {"†": "-dagger", "±": "+/-", "×": "x", "²": "^2", "−": "-", "–": "-", "…": "..."}
_warned: set[str] = set()


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    for sign, spelled in _IN_ASCII.items():
        if sign in text and not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def write(text: str) -> None:
    """Put text on standard output at once."""
    if sys.stdout is None:
        raise InputError("Standard output is closed, so the result has nowhere to go.")
    try:
        sys.stdout.write(_encodable(text, sys.stdout))
        sys.stdout.flush()
    except OSError as error:
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise SystemExit(CLOSED_PIPE) from None
        _end(f"Error: Cannot write to standard output: {error.strerror or error}.", BAD_INPUT)


def answer(summary: Summary, layout: Callable[[Summary], RenderableType], as_data: bool) -> None:
    """Print a result's warnings, then the result as JSON or in its layout for people."""
    caution(summary.get("findings", ()))
    warn(*summary.get("warnings", ()))
    if as_data:
        write(as_json(summary) + "\n")
        return
    # Rich draws into a string, so that a broken stream is handled here and not there.
    screen, drawn = Console(), io.StringIO()
    styled = screen.is_terminal and not screen.legacy_windows
    Console(file=drawn, width=WIDTH, force_terminal=styled, markup=False).print(layout(summary))
    write("".join(f"{line.rstrip()}\n" for line in drawn.getvalue().splitlines()))


def as_json(value: Any) -> str:
    return json.dumps(jsonable(value), allow_nan=False)


def tell(message: str) -> None:
    """Put a line on standard error. If that fails there is no one left to tell."""
    if sys.stderr is not None:
        try:
            print(_encodable(printable(message), sys.stderr), file=sys.stderr, flush=True)
        except OSError:
            _abandon(sys.stderr)


def caution(findings: Iterable[Summary]) -> None:
    """Give the warnings and the notes among these findings."""
    for finding in findings:
        if finding["level"] != "answer":
            warn(finding["text"], label=finding["level"].capitalize())


def warn(*sentences: str, label: str = "Warning") -> None:
    """Give each warning once, whether it comes from a result or through `warnings`."""
    for sentence in sentences:
        if sentence not in _warned:
            _warned.add(sentence)
            tell(f"{label}: {sentence}")


def _abandon(stream: TextIO) -> None:
    """Point a broken stream at nothing, so that Python's flush at exit does not complain."""
    with suppress(OSError, ValueError, AttributeError), Path(os.devnull).open("wb") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())


def _end(message: str, status: int) -> NoReturn:
    tell(message)
    raise SystemExit(status)


def end_interrupted(message: str) -> NoReturn:
    _end(message or "Interrupted. Nothing was kept.", INTERRUPTED)


def leave_busy_threads() -> None:
    """End the process now if Python would wait at its exit for a compile or a long sweep."""
    if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
        os._exit(INTERRUPTED)


@contextmanager
def explained() -> Iterator[None]:
    """Turn warnings into lines, and whatever stops a command into a message and a status."""
    _warned.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RjmixWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
    except InputError as error:
        _end(f"Error: {error}", BAD_INPUT)
    except MemoryError:
        _end("Error: Out of memory. Use fewer sweeps, chains or values.", BAD_INPUT)
    except KeyboardInterrupt as stop:
        end_interrupted(str(stop))
    except OSError as error:
        _abandon(sys.stdout)  # it may be the help that could not be written
        _end(f"Error: {error}", BAD_INPUT)
    except Exception:
        # Python's own status would be 1, which here means an inconsistent audit.
        traceback.print_exc()
        _end("This is a fault in rjmix, not in your input. Please report it.", OWN_FAULT)
