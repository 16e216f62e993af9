"""Run each page's `python` and `console` blocks, and put what they print and draw below them.

A page's blocks share their names and a scratch folder that holds `data/`. All pages run in this
process, since a notebook kernel for each would spend longer on imports than on the examples.
A comment such as `<!-- assert groups.number == 2 -->` is run too: it ties the prose to the result.
"""

import ast
import io
import os
import re
import shlex
import shutil
import tempfile
import textwrap
import warnings
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from docutils import nodes
from sphinx.util.logging import getLogger

import rjmix
from rjmix import cli
from rjmix.cli import terminal

DATA = Path(__file__).resolve().parents[2] / "data"


def run_python(code, names):
    """As in a notebook, the value of a last expression is the result."""
    tree = ast.parse(code)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<example>", "exec"), names)
    return last and eval(compile(ast.Expression(last.value), "<example>", "eval"), names)


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        match shlex.split(line, comments=True):
            case ["$", "head", "-n", count, file]:
                print(*Path(file).read_text("utf-8").splitlines()[: int(count)], sep="\n")
            case ["$", "rjmix", *arguments]:
                terminal._warned.clear()  # as in a new process
                try:
                    cli.main(arguments)
                except SystemExit as end:
                    if end.code not in (0, terminal.FAILED_CHECK):
                        raise RuntimeError(f"{line} ended with status {end.code}.") from None
            case _:
                raise ValueError(f"A console block runs only rjmix and head -n, not: {line}")


def show_warning(message, category, *_):
    if issubclass(category, rjmix.RjmixWarning):
        print(f"Warning: {message}")


@contextmanager
def captured():
    stream = io.StringIO()
    with redirect_stdout(stream), redirect_stderr(stream), warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            yield stream
        except Exception as error:
            error.add_note(stream.getvalue())
            raise


def printed(stream):
    text = re.sub(r"^Compiling the .*\n", "", stream.getvalue(), flags=re.MULTILINE).rstrip()
    classes = ["output", "sentences"]
    if "  " in text:  # a table, whose rows must not wrap with the window
        lines = [line if "  " in line else textwrap.fill(line, 80) for line in text.splitlines()]
        text, classes = "\n".join(lines), ["output"]
    if text:
        yield nodes.literal_block(text, text, language="none", classes=classes)


def table(value):
    if isinstance(value, pd.Series | pd.DataFrame):
        html = pd.DataFrame(value).to_html(border=0, float_format="{:.4g}".format, na_rep="")
        yield nodes.raw("", f'<div class="frame">{html}</div>', format="html")


def figures(app, stem):
    folder = Path(app.doctreedir) / "figures"
    folder.mkdir(exist_ok=True)
    for number in plt.get_fignums():
        path = folder / f"{stem}-{number}.png"
        plt.figure(number).savefig(path, dpi=110, bbox_inches="tight")
        place = os.path.relpath(path, app.env.doc2path(app.env.docname).parent)
        yield nodes.image(uri=Path(place).as_posix(), alt="The plot that the code above draws")
    plt.close("all")


def reports(app):
    """Publish the pages that an example wrote, beside the page that it is on."""
    folder = (Path(app.outdir) / app.env.docname).parent / "reports"
    for page in Path().glob("*.html"):
        folder.mkdir(parents=True, exist_ok=True)
        shutil.move(page, folder / page.name)
        link = nodes.reference("", f"Open {page.name}", refuri=f"reports/{page.name}")
        yield nodes.paragraph("", "", link)


def run_block(app, block, names):
    with captured() as stream:
        is_python = block["language"] == "python"
        value = run_python(block.astext(), names) if is_python else run_commands(block.astext())
    stem = f"{app.env.docname.replace('/', '-')}-{block.line}"
    results = [*printed(stream), *table(value), *figures(app, stem), *reports(app)]
    block.parent.insert(block.parent.index(block) + 1, results)


def run_page(app, doctree):
    names = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(DATA, "data")
        for node in list(doctree.findall(nodes.Element)):
            try:
                if node.get("language") in ("python", "console"):
                    run_block(app, node, names)
                elif isinstance(node, nodes.raw) and node.astext().startswith("<!-- assert"):
                    exec(node.astext().strip().removeprefix("<!-- ").removesuffix("-->"), names)
            except Exception as error:
                notes = "\n".join([repr(error), *getattr(error, "__notes__", [])])
                getLogger(__name__).warning(f"The example fails: {notes}", location=node)
                return


def setup(app):
    plt.switch_backend("agg")
    app.connect("doctree-read", run_page, priority=100)  # before Sphinx collects the images
