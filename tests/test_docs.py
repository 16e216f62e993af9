"""What the site's build does not check. It runs the examples in docs/, and follows their links."""

import inspect
import re
import shutil

import pytest
import typer

import rjmix
import rjmix.sklearn
from rjmix.api.batch.results import Batch
from rjmix.api.cluster import Clustering
from rjmix.cli.commands import app
from rjmix.diagnostics.result import Audit
from rjmix.marginal_likelihood.result import Evidence
from rjmix.summaries.groups.group_set import GroupSet
from rjmix.summaries.variants import Comparison
from tests.conftest import ROOT

MODULES = [rjmix, rjmix.datasets, rjmix.families, rjmix.plot, rjmix.sklearn, rjmix.theory]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def public_callables():
    found = [getattr(module, name) for module in MODULES for name in module.__all__]
    results = [Audit, Batch, Clustering, Comparison, Evidence]
    methods = [GroupSet.classify] + [
        getattr(owner, name)
        for owner in [*filter(inspect.isclass, found), *results]
        for name in vars(owner)
        if not name.startswith("_") and not name.endswith("_request")  # scikit-learn adds those
    ]
    made_by_users = [
        each
        for each in filter(inspect.isclass, found)
        if each is not rjmix.Fit and not issubclass(each, Exception)
    ]
    return made_by_users + [
        each for each in found + methods if inspect.isroutine(each) and callable(each)
    ]


@pytest.mark.filterwarnings("ignore::rjmix.RjmixWarning")
def test_the_readmes_examples_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in re.findall(r"```python\n(.*?)```", text_of("README.md"), re.DOTALL):
        exec(example, namespace)
    assert namespace.keys() - {"__builtins__"}


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", text_of(name))
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_commands_that_the_site_does_not_run_have_only_real_options():
    commands = typer.main.get_command(app).commands
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    text = "\n".join(map(text_of, pages)).replace("\\\n", " ")
    lines = re.findall(r"^(?:rjmix|scripts/run) (\w+) (.*)", text, re.MULTILINE)
    shown = [(name, flag) for name, rest in lines for flag in re.findall(r"--[\w-]+", rest)]
    known = {
        (name, flag)
        for name, command in commands.items()
        for option in command.params
        for flag in option.opts + option.secondary_opts
    }
    assert shown and {pair for pair in shown if pair[0] in commands} <= known


@pytest.mark.parametrize("public", public_callables(), ids=lambda each: each.__qualname__)
def test_a_docstring_gives_the_arguments_and_the_result(public):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(public), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    entries = re.findall(r"^\**(\w[\w, ]*)", sections.get("Parameters", ""), re.MULTILINE)
    signature = inspect.signature(public)
    assert set(re.findall(r"\w+", " ".join(entries))) == signature.parameters.keys() - {"self"}
    if inspect.isroutine(public) and signature.return_annotation not in (None, "None"):
        assert "Returns" in sections


def test_the_quick_tests_exist_and_touch_every_part():
    entries = [line.partition("::") for line in text_of("tests/quick.txt").split()]
    for path, _, test in entries:
        assert f"def {test.partition('[')[0] or 'test_'}" in text_of(path)
    parts = {path.parent for path in (ROOT / "tests").rglob("test_*.py")}
    assert {(ROOT / path).parent for path, _, _ in entries} == parts
