"""Every nested key that `--json` gives.

To record a release, run this file under it in an empty folder, with the path of a new listing.
Take out the keys under `findings.figures`: they follow the draws, and findings.txt guards them.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np

from rjmix.cli import main

SHORT = "--sweeps 200 --burn 100 --chains 2 --cores 1 --seed 1"
# The tests of a run, and so their keys, need an effective sample of 100.
TESTABLE = "--sweeps 2000 --burn 100 --chains 2 --cores 1 --seed 1"
ONE_SWEEP = "--sweeps 1 --burn 0 --chains 4 --cores 1 --seed 2"
COMMANDS = {
    "fit": f"fit data.csv {TESTABLE} --out run.nc",
    "fit, one sweep": f"fit data.csv {ONE_SWEEP}",
    "fit, classic": f"fit data.csv {SHORT} --sampler classic",
    "fit, fixed k": f"fit data.csv {SHORT} --k-prior fixed:2",
    "fit, one component": f"fit data.csv {SHORT} --kmax 1",
    "fit, prior only": f"fit data.csv {SHORT} --prior-only",
    "fit, errors": f"fit table.csv --column a --errors error {SHORT}",
    "fit, rounded": f"fit table.csv --column count {SHORT}",
    "fit, limits": f"fit table.csv --lower lower --upper a {SHORT}",
    "fit, few values": f"fit few.csv {SHORT}",
    "fit, many values": f"fit many.csv {SHORT}",
    "fit, log": f"fit table.csv --column error --log {SHORT}",
    "fit, skewed": f"fit data.csv --family skewed {SHORT}",
    "fit, truncated": f"fit data.csv --truncation=-9,20 {TESTABLE}",
    "fit, counts": f"fit table.csv --column count --family poisson {SHORT}",
    "fit, table": f"fit table.csv --columns a,b {SHORT}",
    "cluster": "cluster data.csv --seed 1 --cores 1",
    "report": "report run.nc",
    "resume": "resume run.nc --sweeps 20 --cores 1",
    "batch": f"batch data.csv absent.csv {TESTABLE} --out fits",
    "batch, reused": f"batch data.csv absent.csv {TESTABLE} --out fits",
    "audit": "audit run.nc --n 20",
    "audit, probabilities": "audit posterior.csv --n 20 --ess 1000",
    "audit, marginal likelihoods": "audit marginals.csv --n 20",
    "evidence": "evidence data.csv --kmax 2 --sweeps 200 --chains 2 --cores 1 --seed 1",
    "compare": "compare few.csv --seed 1 --cores 1",
    "bounds": "bounds --n 20",
    "prior": "prior --n 20",
}


def nested_keys(value, path=""):
    """The path of each key. The items of a list share the list's path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from nested_keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from nested_keys(item, path)


def write_inputs():
    random = np.random.default_rng(2)
    a, b = random.normal([0] * 10 + [8] * 10, size=(2, 20))
    np.savetxt("data.csv", a)
    np.savetxt("few.csv", a[7:13])
    np.savetxt("many.csv", random.normal([0, 8] * 200))
    lower = np.where(np.arange(20) % 4, a, -np.inf)
    table = np.c_[a, b, lower, random.uniform(0.1, 0.5, 20), random.poisson([2] * 10 + [12] * 10)]
    np.savetxt("table.csv", table, "%.12g", ",", header="a,b,lower,error,count", comments="")
    Path("posterior.csv").write_text("k,probability\n1,0.2\n2,0.5\n3,0.3\n")
    Path("marginals.csv").write_text("k,log_marginal_likelihood,se\n1,-9,0.1\n2,-5,0.1\n")


def keys_by_command():
    """It writes in the working folder. A command that this release refuses is left out."""
    write_inputs()
    found = {}
    for name, line in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([*line.split(), "--json"])
        if out.getvalue():
            found[name] = set(nested_keys(json.loads(out.getvalue())))
    return found


if __name__ == "__main__":
    lines = [
        f"{json.dumps(name)}: {json.dumps(' '.join(sorted(keys)))}"
        for name, keys in keys_by_command().items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
