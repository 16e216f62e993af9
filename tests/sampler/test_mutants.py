"""The exact and prior-recovery tests are seen to fail when a term of a ratio is broken."""

import subprocess
import sys

import pytest

from tests.support.mutants import MUTANTS, ROOT, mutated


@pytest.mark.parametrize("name", MUTANTS)
def test_mutant_still_applies(name):
    file, old, new = MUTANTS[name]
    source = (ROOT / file).read_text(encoding="utf-8")
    assert source.count(old) == 1
    compile(source.replace(old, new), file, "exec")


@pytest.mark.parametrize("name", ["fast split: Jacobian"])
def test_mutant_is_rejected(name):
    sampler = name.split()[0]
    tests = [f"test_exact_values[general-{sampler}]", f"test_prior_is_recovered[3.0-{sampler}]"]
    command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-rN"]
    command += [f"tests/sampler/test_exact_answers.py::{test}" for test in tests]
    with mutated(name) as env:
        done = subprocess.run(
            command, env=env, cwd=env["PYTHONPATH"], capture_output=True, text=True
        )
    assert "2 failed" in done.stdout
    assert done.stdout.count("AssertionError: the mean of k is off") >= 2, done.stdout
