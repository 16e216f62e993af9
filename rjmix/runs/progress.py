"""What a long run shows on standard error: a bar, and the notice of a first compile."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rjmix.base import InputError
from rjmix.sampler.record import Progress

Watch = Callable[[Progress], None]
Show = Callable[[str, int, int | None], None]

_COMPILING = "Compiling the sampler for this machine. This happens only on the first run."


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
    tasks: dict[str, bars.TaskID] = {}

    def show(label: str, done: int, total: int | None) -> None:
        if label not in tasks:
            # Each stage runs at its own rate, so it gets its own estimate of the time left.
            for earlier in tasks.values():
                display.remove_task(earlier)
            tasks.clear()
            tasks[label] = display.add_task(label, total=total)
        display.update(tasks[label], completed=done, total=total)

    with display:
        yield show


@contextmanager
def reporter(progress: bool | None, *, bar: bool = True) -> Iterator[Watch]:
    """Yield the sampler's `watch`. Only `progress=False` silences the notice of a compile."""
    announced = progress is not None and not progress

    with progress_bar(progress if bar else False) as show:

        def watch(state: Progress) -> None:
            nonlocal announced
            if state.stage != "compiling":
                show(state.stage, state.done, state.total)
            elif not announced and sys.stderr is not None:
                announced = True
                print(_COMPILING, file=sys.stderr, flush=True)

        yield watch
