import os
import random
import secrets
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(autouse=True, scope="session")
def hear_ctrl_c():
    """A job started in the background inherits an ignored SIGINT, which some tests raise."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def repeatable_fresh_seeds(request, monkeypatch):
    """A run that is given no seed draws one. Under test, that draw is seeded too."""
    monkeypatch.setattr(secrets, "randbelow", random.Random(request.node.name).randrange)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference answers and real data sets, where it lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
