"""Install rjmix as others will, into a clean environment outside the checkout, and try it there."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import PROGRAMS, ROOT, install

# Those that other versions of Python, ArviZ or numba are likeliest to break.
TESTS = [
    "tests/runs/test_arviz.py",
    "tests/test_releases.py",
    "tests/sampler/test_compiling.py",
    "tests/sampler/test_cache.py",
]
FOR_TESTS = ["pytest", "hypothesis", "scikit-learn"]  # the released interface has the estimator


def output(*command, **options):
    done = subprocess.run(
        [*map(str, command)], stdout=subprocess.PIPE, text=True, check=True, **options
    )
    return done.stdout.strip()


def other_arviz_generation():
    """A Python on which pip installs the other ArviZ: 0.23 on 3.11, and 1.x from 3.12 on."""
    for version in ("3.14", "3.13", "3.12") if sys.version_info < (3, 12) else ("3.11",):
        candidates = [shutil.which(f"python{version}")]
        if shutil.which("pyenv"):
            candidates += Path(output("pyenv", "root")).glob(f"versions/{version}.*/bin/python")
        for candidate in filter(None, candidates):
            if subprocess.run([candidate, "-V"], capture_output=True).returncode == 0:
                return candidate
    print("NOT CHECKED: the other generation of ArviZ. No Python for it is installed.")
    return sys.executable


def requirement(source, folder):
    if source == "git":
        return f"git+{ROOT.as_uri()}"
    output(sys.executable, "-m", "build", "--outdir", folder, ROOT, stderr=subprocess.STDOUT)
    return next(folder.glob("*.whl" if source == "wheel" else "*.tar.gz")).as_uri()


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    stated = project["dependencies"] + [
        one for name in extras if name not in ("dev", "docs") for one in extras[name]
    ]
    return [one.replace(">=", "==") for one in stated if ">=" in one]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "sdist", "git"])
    parser.add_argument("--python", help="by default, one with the other generation of ArviZ")
    parser.add_argument("--lowest", action="store_true", help="pin every stated lower bound")
    parser.add_argument("--tests", nargs="+", default=TESTS)
    options = parser.parse_args()
    python = options.python or other_arviz_generation()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output(python, "-m", "venv", folder / "env")
        programs, place = folder / "env" / PROGRAMS, requirement(options.source, folder)
        beside = lowest_versions() if options.lowest else FOR_TESTS
        install(folder / "env", "--no-compile", place, *beside)
        for part in ("tests", "data", "docs", "scripts"):
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        fit = "fit data/galaxy.csv --sweeps 10000 --seed 1 --json --report page.html --out run.nc"
        summary = json.loads(output(programs / "rjmix", *fit.split(), cwd=folder))
        if not (
            summary["converged"] and summary["answer"] in (folder / "page.html").read_text("utf-8")
        ):
            sys.exit(f"The installed rjmix gave no sound fit and report: {summary['answer']}")
        versions = (
            "import arviz, sys; print(sys.version.split()[0], 'with ArviZ', arviz.__version__)"
        )
        print(options.source, output(programs / "python", "-c", versions, cwd=folder), flush=True)
        tests = subprocess.run(
            [programs / "python", "-m", "pytest", "-q", *options.tests], cwd=folder
        )
    sys.exit(tests.returncode)


if __name__ == "__main__":
    main()
