"""Make or reuse a virtual environment in the checkout, and print its folder of programs.

Usage: python scripts/environment.py FOLDER EXTRAS. The installer speaks on standard error only.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = "Scripts" if os.name == "nt" else "bin"


def install(folder, *requirements):
    pip = [str(folder / PROGRAMS / "python"), "-m", "pip", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "install", "-q", *requirements],
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
        check=True,
    )


def prepare(folder, extras):
    """An editable install, made again when the requirements or the checkout's place change."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT} {extras}".encode())
    stamp = folder / "rjmix-stamp"
    if stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    print(
        f"Installing rjmix into {folder.name}. This takes a minute or two, once.", file=sys.stderr
    )
    venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
    install(folder, "--editable", f"{ROOT}[{extras}]")
    stamp.write_text(wanted.hexdigest())


def main():
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("rjmix needs Python 3.11 or later. Set PYTHON to such an interpreter.")
    folder = ROOT / sys.argv[1]
    with (ROOT / f"{folder.name}.lock").open("w") as lock:
        if os.name != "nt":
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)  # two first runs at once would spoil each other
        try:
            prepare(folder, sys.argv[2])
        except subprocess.CalledProcessError:
            sys.exit("The installation failed; the installer's message is above.")
    print(folder / PROGRAMS)


if __name__ == "__main__":
    main()
