"""Losing no run: its file, and the errors that hand it back when it cannot end as asked."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from rjmix.base import InputError, PathLike, check_writable
from rjmix.runs.driver import Driver
from rjmix.runs.overwriting import RunFile
from rjmix.runs.run import Run
from rjmix.runs.storage import check_path, encode
from rjmix.summaries.assessment import Assessment

_RECOVERY = ".fit holds the run; at a prompt, sys.last_value.fit."


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C. `fit` holds what was drawn (None in burn-in); `saved` says if `out` does too."""

    fit: Any = None
    saved = False


class NotSaved(InputError):
    """The run finished but could not be written. `fit` holds it."""

    fit: Any


@contextmanager
def keeping(
    driver: Driver, out: PathLike | None, as_fit: Callable[[Assessment], Any]
) -> Iterator[RunFile | None]:
    """The file for a run's checkpoints. After Ctrl-C or a failed save, the error holds the run."""
    file = None
    if out is not None:
        check_writable(check_path(out))
        file = RunFile(out, driver.goal.max_sweeps or driver.goal.sweeps)
    with closing(file) if file else nullcontext():
        try:
            yield file
        except (KeyboardInterrupt, NotSaved) as error:
            if driver.latest is None:
                raise FitInterrupted("Interrupted before any draws were made.") from None
            end = error if isinstance(error, NotSaved) else _rescue(driver.latest, file)
            end.fit = as_fit(Assessment(driver.latest))
            raise end from None


def save_finished(assessment: Assessment, file: RunFile | None) -> None:
    """To be called within `keeping`."""
    try:
        if file is not None:
            file.write(encode(assessment.run))
    except InputError as error:
        failure = NotSaved(f"{error} The run finished but is not saved.")
        failure.add_note(f"This error's {_RECOVERY}")
        raise failure from None


def _rescue(run: Run, file: RunFile | None) -> FitInterrupted:
    message, saved = f"Interrupted after {run.sweeps:,} sweeps a chain.", False
    if file is not None:
        try:
            file.write(encode(run, pointwise=False))
            message, saved = f"{message} They are saved in {file.path}.", True
        except (InputError, KeyboardInterrupt) as error:
            message = f"{message} They are not saved. {error}".strip()
    stop = FitInterrupted(message)
    stop.saved = saved
    stop.add_note(f"This interrupt's {_RECOVERY}")
    return stop
