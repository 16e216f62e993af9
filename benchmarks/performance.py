"""Every timed benchmark of one variable, in one run. Arguments go to speed.py."""

import argparse
import subprocess
import sys
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="the Python of another installation of rjmix")
    peer = parser.parse_known_args()[0].peer
    parts = {"speed.py": sys.argv[1:]} | ({"waiting.py": [peer]} if peer else {})
    for name in [*parts, "scale.py", "batch.py", "anatomy.py", "summaries.py"]:
        script = Path(__file__).with_name(name)
        subprocess.run([sys.executable, script, *parts.get(name, [])], check=True)


if __name__ == "__main__":
    main()
