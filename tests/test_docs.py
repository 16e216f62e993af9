"""The manual's examples run, and its links lead somewhere."""

import re
import shutil

import pytest

import rjmix
from tests.conftest import ROOT

PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def examples(name):
    return re.findall(r"```python\n(.*?)```", PAGES[name].read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(name):
        exec(compile(example, name, "exec"), namespace)
    assert namespace.keys() - {"__builtins__"}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", PAGES[name].read_text(encoding="utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_manual_lists_every_public_name():
    reference = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    theory = (ROOT / "docs/reference/theory.md").read_text(encoding="utf-8")
    for name in [*rjmix.__all__, *rjmix.plot.__all__, *dir(rjmix.Fit)]:
        assert name.startswith("_") or f"`{name}" in reference, name
    for name in rjmix.theory.__all__:
        assert f"`{name}" in theory, name
