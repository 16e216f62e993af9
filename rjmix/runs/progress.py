"""What a long run shows on standard error: a bar, and the notice of a compile."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rjmix.base import InputError
from rjmix.sampler.record import Progress

Watch = Callable[[Progress], None]
Show = Callable[[str, int, int | None], None]
Step = TypeVar("Step")

_PATIENCE_SECONDS = 1.0


def _notice(state: Progress) -> str:
    if state.kept:
        return f"Compiling the {state.sampler}. It is kept, so later runs of it start sooner."
    return (
        f"Compiling the {state.sampler}. This will happen on every run, because the result cannot "
        "be saved. To keep it, set NUMBA_CACHE_DIR to a folder of your own that can be written."
    )


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # Absent, as under pythonw, or closed.
        return False


@contextmanager
def progress_bar(progress: bool | None) -> Iterator[Show]:
    """Yield `show(label, done, total)`. `progress=None` draws only on a terminal."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, not {progress!r}.")
    if not (_on_terminal() if progress is None else progress):
        yield lambda label, done, total: None
        return

    from rich import console
    from rich import progress as bars

    screen = console.Console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=screen,
        transient=screen.is_terminal,
        redirect_stdout=False,
        refresh_per_second=5,
    )

    def show(label: str, done: int, total: int | None) -> None:
        # Each stage runs at its own rate, so it gets its own estimate of the time left.
        if display.tasks and display.tasks[0].description != label:
            display.remove_task(display.task_ids[0])
        task = display.task_ids[0] if display.tasks else display.add_task(label, total=total)
        display.update(task, completed=done, total=total)

    with display:
        yield show


def tracked(steps: Sequence[Step], label: str, progress: bool | None) -> Iterator[Step]:
    """The steps of a loop, which gets a bar if it turns out to be slow."""
    done, shown_from = 0, time.monotonic() + _PATIENCE_SECONDS
    while done < len(steps) and time.monotonic() < shown_from:
        yield steps[done]
        done += 1
    with progress_bar(progress if done < len(steps) else False) as show:
        for at in range(done, len(steps)):
            show(label, at, len(steps))
            yield steps[at]


@contextmanager
def reporter(progress: bool | None, *, bar: bool = True) -> Iterator[Watch]:
    """Yield the sampler's `watch`. Only `progress=False` silences the notice of a compile."""
    silent, announced = progress is not None and not progress, set()

    with progress_bar(progress if bar else False) as show:

        def watch(state: Progress) -> None:
            if state.stage != "compiling":
                show(state.stage, state.done, state.total)
            elif not silent and state not in announced and sys.stderr is not None:
                announced.add(state)
                print(_notice(state), file=sys.stderr, flush=True)

        yield watch
