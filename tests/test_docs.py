"""The manual's links, options and keys are real. tests/test_manual.py runs its blocks."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_RUN = re.compile(r"<!-- not run: .*? -->\n+```\w*\n((?s:.*?))^```", re.MULTILINE)


def test_commands_that_cannot_be_run_here_have_only_real_options(cli):
    blocks = [block for page in PAGES for block in NOT_RUN.findall(page.read_text())]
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
