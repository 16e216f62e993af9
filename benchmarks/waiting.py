"""How long a user waits, beside another installed rjmix. The two take turns, on all cores."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

import rjmix  # noqa: E402
from benchmarks import tasks  # noqa: E402
from benchmarks.printing import print_table  # noqa: E402
from benchmarks.problems import four_groups, with_errors  # noqa: E402

FIT = ["fit", str(ROOT / "data" / "galaxy.csv"), "--seed", "1"]


def command(python, arguments, cold=False):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        how = {"cwd": folder, "env": environment, "capture_output": True, "check": True}
        return tasks.timed(lambda: subprocess.run([python, "-m", "rjmix", *arguments], **how))[
            0
        ], ""


def measures():
    """Name to (what an interpreter is to do, turns)."""
    rng = np.random.default_rng(0)
    small = [{"x": rng.normal(np.repeat([0, rng.uniform(0, 6)], 30))} for _ in range(60)]
    loose, short = {"mcse": 0.01}, [*FIT, "--sweeps", "100", "--burn", "100"]

    def task(*arguments):
        return lambda python: tasks.call(python, *arguments)

    return {
        "12 fits of 60 values to mcse 0.01": (task(tasks.fits, small[:12], loose), 1),
        "A batch of 60 such": (task(tasks.batch, small, loose), 1),
        **{
            f"Default fit with errors, n = {n:,}": (task(tasks.fits, [with_errors(n)], {}), 1)
            for n in (500, 2000, 10_000, 100_000)
        },
        "Evidence, galaxy": (task(tasks.evidence, rjmix.datasets.galaxy()), 1),
        "Evidence, n = 10,000": (task(tasks.evidence, four_groups(10_000)), 1),
        "Memberships of 10^6 rows": (task(tasks.memberships, four_groups(10**6)), 1),
        "A very short fit, cold cache": (lambda python: command(python, short, cold=True), 3),
        "A very short fit, warm cache": (lambda python: command(python, short), 5),
        "Default galaxy fit, warm cache": (lambda python: command(python, FIT), 2),
        "--help": (lambda python: command(python, ["--help"]), 9),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="the Python of the other installation")
    parser.add_argument("--only", nargs="*", default=[""], help="words in the names of measures")
    options, rows = parser.parse_args(), []
    for name, (work, turns) in measures().items():
        if any(word in name for word in options.only):
            pairs = [
                [work(python) for python in (options.peer.absolute(), sys.executable)]
                for _ in range(turns)
            ]
            peer, own = np.median([[seconds for seconds, _ in pair] for pair in pairs], axis=0)
            notes = [note for _, note in pairs[0]]
            rows.append([name, f"{peer:.3g}", f"{own:.3g}", f"{own / peer:.2f}", *notes])
            print(*rows[-1], sep=" | ", file=sys.stderr)
    print_table(
        "Seconds", ["Measure", "Peer", "This", "Ratio", "Peer's result", "This result"], rows
    )


if __name__ == "__main__":
    main()
