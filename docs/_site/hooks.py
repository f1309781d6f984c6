"""What the site has beyond the pages in docs/: the commands' help, the API, findings, the notebook, examples.

The API is read from the live objects, because several functions get their keywords from settings models.
"""

import contextlib
import functools
import inspect
import io
import itertools
import json
import re
import textwrap
from pathlib import Path

import typer
from mkdocs.structure.files import File

import wrfpost
from wrfpost.cli import app
from wrfpost.namelists.findings import rules

DOCS = Path(__file__).parents[1]
OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
LANGUAGES = {".py": "python", ".yaml": "yaml", ".cff": "yaml"}
LISTS = ("Parameters", "Attributes", "Returns")


def fenced(text, language="text"):
    return f"```{language}\n{text.rstrip()}\n```"


def commands(group=None, words=()):
    """Each command's help, under its name."""
    parts = []
    for name, command in sorted((group or typer.main.get_command(app)).commands.items()):
        if hasattr(command, "commands"):
            parts.append(commands(command, (*words, name)))
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            app([*words, name, "--help"], "wrfpost", standalone_mode=False, terminal_width=88)
        parts += [f"### {' '.join([*words, name])}", fenced(printed.getvalue())]
    return "\n\n".join(parts if words else ["## Every command", *parts])


def prose(text):
    """A docstring's text, whose asterisks and angle brackets are not Markdown's."""
    pieces = re.split(r"(`+[^`]*`+)", text)
    pieces[::2] = [re.sub(r"([*\[\]])", r"\\\1", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def definitions(text):
    """The entries of a section such as Parameters, as a definition list."""
    entries = []
    for head, body in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n?)*)", text, re.MULTILINE):
        name, _, kind = head.partition(" : ")
        term = f"`{name}`" + (f" ({prose(kind)})" if kind else "")
        meaning = textwrap.indent(prose(textwrap.dedent(body).strip()), "    ")
        entries.append(f"{term}\n:{meaning[1:]}" if meaning else term)
    return "\n\n".join(entries)


def described(item):
    """A NumPy docstring as Markdown."""
    summary, *sections = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item), flags=re.MULTILINE)
    parts = [prose(summary)]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            shown = fenced(re.sub(r" *# doctest:.*", "", text), "pycon")
        else:
            shown = definitions(text) if title in LISTS else prose(text)
        parts += [f"**{title}**", shown]
    return "\n\n".join(parts)


def call(name, item):
    """How it is called, without annotations."""
    signature = inspect.signature(item)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    text = f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return fenced(textwrap.fill(text, 88, subsequent_indent="    "), "python")


def members(kind):
    """The documented methods and properties that a class adds."""
    for name, member in vars(kind).items():
        is_property = isinstance(member, property | functools.cached_property)
        if not name.startswith("_") and (is_property or inspect.isfunction(member)) and member.__doc__:
            yield f"#### {kind.__name__}.{name}"
            yield from [described(member)] if is_property else [call(name, member), described(member)]


def entry(name):
    item = getattr(wrfpost, name)
    parts = [f"### {name}"]
    if not (isinstance(item, type) and issubclass(item, Exception)):
        parts.append(call(f"wrfpost.{name}", item))
    parts.append(described(item))
    if isinstance(item, type):
        return [*parts, *members(item)]
    result = inspect.signature(item).return_annotation
    is_ours = isinstance(result, type) and result.__module__.startswith("wrfpost.")
    if is_ours and result.__name__ not in wrfpost.__all__:
        parts += [f"#### {result.__name__}", described(result), *members(result)]
    return parts


def api(page):
    """The page, with each name of its table linked to its entry, and the entries in the table's groups."""
    parts = []
    for group, cell in re.findall(r"^\| (.*?) \| (`.*) \|$", page, re.MULTILINE):
        names = re.findall(r"`(\w+)`", cell)
        page = page.replace(cell, ", ".join(f"[`{name}`](#{name.lower()})" for name in names))
        parts += [f"## {group}", *itertools.chain.from_iterable(map(entry, names))]
    return page.replace("<!-- the site adds: api -->", "\n\n".join(parts))


def findings():
    """Every kind of finding of `wrfpost check`, in its own words."""
    rows = [
        f"| `{code}`{' †' * rule.get('results', False)} | {rule['severity']} | {prose(rule['consequence'])} |"
        for code, rule in rules().items()
    ]
    head = "## Every finding\n\n`wrfpost run` repeats those marked †.\n\n| Code | Severity | Consequence |"
    return "\n".join([head, "|---|---|---|", *rows])


def output(shown):
    data = {kind: "".join(content) for kind, content in shown.get("data", {}).items()}
    if "image/png" in data:
        return f'<img alt="The figure that this cell draws" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return f'<div class="output">{re.sub(r"(?s)<style.*?</style>", "", data["text/html"])}</div>'
    return fenced(data.get("text/plain") or "".join(shown["text"]))


def notebook():
    """The notebook as it was last executed."""
    parts = []
    for cell in json.loads((DOCS / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        is_code = cell["cell_type"] == "code"
        parts += [fenced(source, "python"), *map(output, cell["outputs"])] if is_code else [source]
    return "\n\n".join([*parts, "[Download this notebook](notebook.ipynb)"])


def on_files(files, config):
    files.append(File.generated(config, "notebook.md", content=notebook()))
    for name in {name for page in DOCS.glob("*.md") for name in OUTSIDE.findall(page.read_text("utf-8"))}:
        path = DOCS.parent / name
        text = fenced(path.read_text(encoding="utf-8"), LANGUAGES.get(path.suffix, "text"))
        files.append(File.generated(config, f"files/{name}.md", content=f"# {name}\n\n{text}"))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "notebook.md":
        markdown = OUTSIDE.sub(r"](files/\1.md)", markdown).replace("](notebook.ipynb)", "](notebook.md)")
    markdown = markdown.replace("<!-- the site adds: findings -->", findings())
    if "<!-- the site adds: commands -->" in markdown:
        return markdown.replace("<!-- the site adds: commands -->", commands())
    return api(markdown) if "<!-- the site adds: api -->" in markdown else markdown
