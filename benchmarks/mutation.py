"""Break each term of each ratio and Gibbs update in turn, and see whether the tests notice."""

import argparse
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.support.mutants import MUTANTS, mutated

FILES = {
    "classic": ["test_exact_answers.py"],
    "fast": ["test_single_moves.py", "test_exact_answers.py"],
    "general": ["test_exact_shapes.py"],
    "collapsed": ["test_collapsed.py"],
    "tallied": ["test_tallied.py"],
    "measured": ["test_measured.py"],
}


def catcher(name):
    """The first test that finds a wrong figure. A crash or a failure to compile does not count."""
    sampler, move = name.replace(":", "").split()[:2]
    files = [f"tests/sampler/{file}" for file in FILES[sampler]]
    command = [sys.executable, "-m", "pytest", *files, "-xq", "--tb=line"]
    with mutated(name) as env:
        # The tests of the move itself are the likeliest to fail, so they go first.
        turns = (f"{sampler} and {move}", f"{sampler} and not {move}")
        for chosen in [sampler] if sampler == "collapsed" else turns:
            run = {"env": env, "cwd": env["PYTHONPATH"], "capture_output": True, "text": True}
            output = subprocess.run([*command, "-k", chosen], **run).stdout
            if failed := re.search(r"^FAILED \S+?::(.+?)( - .*)?$", output, re.MULTILINE):
                return failed[1] if " is off" in output else None
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=[""], help="only mutants so named")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    names = [name for name in MUTANTS if any(part in name for part in arguments.patterns)]
    print("| Mutant | Caught by |\n| --- | --- |")
    survivors = 0
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for name, test in zip(names, pool.map(catcher, names), strict=True):
            print(f"| {name} | {test or 'SURVIVED'} |", flush=True)
            survivors += test is None
    print(f"\n{len(names) - survivors} of {len(names)} caught.")
    sys.exit(bool(survivors))


if __name__ == "__main__":
    main()
