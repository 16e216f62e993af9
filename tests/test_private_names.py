"""No module imports another's private name. Ruff checks attributes, and import-linter the rest."""

import ast

from tests.conftest import ROOT


def private_imports(source):
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    names = [alias.name for node in imports for alias in node.names]
    return [name for name in names if name.startswith("_") and not name.endswith("__")]


def test_no_private_name_is_imported():
    found = {path: private_imports(path.read_bytes()) for path in (ROOT / "rjmix").rglob("*.py")}
    assert len(found) > 50 and {path: names for path, names in found.items() if names} == {}
    assert private_imports("def f():\n    from rjmix.api.fit import _finish") == ["_finish"]
