"""Imports run one way, and the public names are the ones that the manual lists."""

import ast

import pytest

import rjmix
from tests.conftest import ROOT

ORDER = ["_common", "datasets", "theory", "model", "sampler", "diagnostics", "posterior"]
ORDER += ["readers", "report", "plot", "api", "__init__", "cli", "__main__"]


def faults(part, source):
    """The parts that this source imports against the order, inside functions too."""
    imported = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {(*name.split("."), "")[1] for name in imported if name.split(".")[0] == "rjmix"}
    ours = {name if name in ORDER else "__init__" for name in ours}
    wrong = {name for name in ours if ORDER.index(name) > ORDER.index(part)}
    wrong |= ours & {"sampler"} if part == "diagnostics" else set()
    compilers = {name.split(".")[0] for name in imported} & {"numba", "llvmlite"}
    return wrong | (compilers if part != "sampler" else set())


def test_imports_run_one_way():
    found = {}
    for path in (ROOT / "rjmix").rglob("*.py"):
        part = path.relative_to(ROOT / "rjmix").parts[0].removesuffix(".py")
        found[str(path)] = faults(part, path.read_text(encoding="utf-8"))
    assert len(found) > 50
    assert {path: wrong for path, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize(
    ("part", "source", "wrong"),
    [
        ("theory", "def f():\n    from rjmix.model.prior import Prior", "model"),
        ("diagnostics", "import rjmix.sampler.record", "sampler"),
        ("posterior", "from rjmix import read", "__init__"),
        ("report", "import numba", "numba"),
    ],
)
def test_a_wrong_import_is_noticed(part, source, wrong):
    assert faults(part, source) == {wrong}


def test_the_manual_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    theory = (ROOT / "docs" / "theory.md").read_text(encoding="utf-8")
    for name in [*rjmix.__all__, *rjmix.plot.__all__, *dir(rjmix.Fit)]:
        assert name.startswith("_") or f"`{name}" in reference, name
    for name in rjmix.theory.__all__:
        assert f"`{name}" in theory, name
