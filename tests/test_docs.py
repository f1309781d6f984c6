"""Every command and Python block in the manual runs, in a folder that holds the examples and the sample.

A block after `<!-- file: NAME -->` is written to that file. One after `<!-- not run: why -->` is passed over.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from wrfpost.workflows.demo import SAMPLE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (file|not run): (.*?) -->\n+)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)
RUNNABLE = [
    page
    for page in PAGES
    if any(b[3] in ("sh", "python") and not b[1] for b in BLOCK.finditer(page.read_text()))
]


def commands(block):
    return [
        shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines() if line.strip()
    ]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, cli):
    for folder in (ROOT / "layouts", ROOT / "namelists", ROOT / "analysis", SAMPLE):
        shutil.copytree(folder, tmp_path / folder.name)
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in BLOCK.finditer(page.read_text()):
        mark, name, language, text = block.groups()
        if mark == "file":
            Path(name).write_text(text)
        elif not mark and language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif not mark and language == "sh":
            for words in filter(None, commands(text)):
                assert words[0] == "wrfpost", f"{words} is not a wrfpost command: mark its block as not run"
                done = cli(*words[1:])
                assert done.code == 0, f"{words}: {done.err}"


def test_commands_that_cannot_be_run_here_have_only_real_options(cli):
    blocks = [b[4] for page in PAGES for b in BLOCK.finditer(page.read_text()) if b[1] == "not run"]
    lines = [
        line
        for block in blocks
        for line in block.replace("\\\n", " ").splitlines()
        if line.startswith("wrfpost ")
    ]
    assert lines
    for words in map(shlex.split, lines):
        text = cli(*words[1 : 3 if words[1] == "emulator" else 2], "--help").out
        assert all(re.search(rf"{word}\b", text) for word in words if word.startswith("--")), words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_study_key_is_documented():
    from wrfpost.study import settings

    text = (ROOT / "docs/study-file.md").read_text()
    models = [
        model
        for model in vars(settings).values()
        if getattr(model, "model_fields", None) and model.__module__ == settings.__name__
    ]
    assert [
        key for model in models for key in model.model_fields if not re.search(rf"[`{{ ]{key}[`,:}}]", text)
    ] == []
