"""Every timed benchmark, in one run. Arguments go to speed.py."""

import subprocess
import sys
from pathlib import Path

PARTS = {
    "speed.py": sys.argv[1:],
    "scale.py": [],
    "batch.py": [],
    "anatomy.py": [],
    "summaries.py": [],
}

if __name__ == "__main__":
    for name, arguments in PARTS.items():
        subprocess.run([sys.executable, Path(__file__).with_name(name), *arguments], check=True)
