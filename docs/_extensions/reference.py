"""The reference: a `commands` directive, and a check that no public name lacks an entry."""

import inspect
import re
from importlib import import_module

import typer
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective
from sphinx.util.logging import getLogger

from rjmix.cli.commands import app as program

PANELS = ["Argument", "Data", "File", "Prior", "Run", "Output"]
MODULES = ["rjmix"]
MODULES += [f"rjmix.{name}" for name in ("datasets", "families", "plot", "sklearn", "theory")]


def row(parameter):
    is_option = parameter.opts[0].startswith("-")
    names = [*parameter.opts, *parameter.secondary_opts] if is_option else []
    value = "" if is_option and parameter.is_flag else parameter.metavar
    spelled = ", ".join(f"`{name} {value}`" if value else f"`{name}`" for name in names)
    meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", parameter.help)
    if is_option and parameter.required:
        meaning += " Required."
    elif parameter.default is True:
        meaning += " On by default."
    elif parameter.default:
        meaning += f" By default `{parameter.default}`."
    return f"| {spelled or f'`{value}`'} | {meaning} |"


def panels(command):
    """The rows of a command's parameters, under the titles that `--help` gives them."""
    rows = {}
    for parameter in command.params:
        rows.setdefault(parameter.rich_help_panel or "Argument", []).append(row(parameter))
    return {title: rows[title] for title in sorted(rows, key=PANELS.index)}


class Commands(SphinxDirective):
    """A section for each command. A table of options that several share is given once."""

    def run(self):
        lines, first_with = [], {}
        for name, command in typer.main.get_command(program).commands.items():
            lines += ["", f"(command-{name})=", f"## `rjmix {name}`", "", command.help]
            for title, rows in panels(command).items():
                owner = first_with.setdefault(tuple(rows), name)
                if owner == name or len(rows) < 4:
                    lines += ["", f"| {title} | Meaning |", "| --- | --- |", *rows]
                else:
                    lines += [
                        "",
                        f"**{title}** options are as for [`{owner}`](#command-{owner}).",
                    ]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def hide_private_modules(app, doctree):
    """Results' classes live in modules that users do not import, so they go by their names."""
    for link in doctree.findall(addnodes.pending_xref):
        if link.get("reftype") == "class":
            link["refspecific"] = True
    for prefix in list(doctree.findall(addnodes.desc_addname)):
        if prefix.astext().removesuffix(".") not in MODULES:
            prefix.parent.remove(prefix)


def check_entries(app, env):
    entries = env.get_domain("py").objects
    for module in map(import_module, MODULES):
        for name in module.__all__:
            listed = f"{module.__name__}.{name}" in entries
            if not (listed or inspect.ismodule(getattr(module, name))):
                getLogger(__name__).warning(f"The reference lacks {module.__name__}.{name}.")


def setup(app):
    app.add_directive("commands", Commands)
    app.connect("doctree-read", hide_private_modules)
    app.connect("env-check-consistency", check_entries)
