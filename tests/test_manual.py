"""Every block of the manual and every example in a docstring runs, as it does for a user.

The pages and their files come from `wrfpost examples`, and nothing from the checkout, so .ci/run can run this
file against a wheel. A block after the line "Save as `NAME`:" is written to that file. One after
`<!-- not run: why -->` is passed over.
"""

import doctest
import importlib.util
import json
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import wrfpost
from wrfpost.cli import main
from wrfpost.workflows.examples import FOLDERS

pytestmark = pytest.mark.filterwarnings("ignore::wrfpost.WrfpostWarning", "ignore:.*non-interactive")

BLOCK = re.compile(
    r"(?:(Save as|<!-- file:|<!-- not run:) `?(.*?)(?:`:| -->)\n+)?```(\w*)\n((?s:.*?))^```", re.MULTILINE
)
STUDY = "wrfpost run sample/study.yaml --out results"
PACKAGE = Path(wrfpost.__file__).parent
PAGES = [
    page
    for page in sorted(FOLDERS["manual"].glob("*.md"))
    if any(block[3] in ("sh", "python") and not block[1] for block in BLOCK.finditer(page.read_text()))
]
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The examples and the sample's results, which several pages start from."""
    folder = wrfpost.copy_examples(tmp_path_factory.mktemp("study"))
    wrfpost.run_study(folder / "sample/study.yaml", folder / "results", figures=False)
    return folder


def run_commands(block, capsys):
    for line in block.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "wrfpost", f"{words} is not a wrfpost command: mark its block as not run"
            with pytest.raises(SystemExit) as stop:
                main(words[1:])
            assert not stop.value.code, f"{words}: {capsys.readouterr().err}"


def skip_without_pywake(text):
    if re.search(r"^wrfpost spacing|wrfpost\.sweep_spacing", text, re.M) and not importlib.util.find_spec(
        "py_wake"
    ):
        pytest.skip("needs PyWake, of the extra pywake")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys, request):
    skip_without_pywake(page.read_text())
    if "wrfpost examples ." not in page.read_text():
        wrfpost.copy_examples(".")
    names = {}
    for block in BLOCK.finditer(page.read_text()):
        mark, name, language, text = block.groups()
        if mark in ("Save as", "<!-- file:"):
            Path(name).write_text(text)
        elif mark and STUDY in text:
            shutil.copytree(request.getfixturevalue("study"), ".", dirs_exist_ok=True)
        elif not mark and language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif not mark and language == "sh":
            run_commands(text, capsys)


def test_the_notebook(study):
    shutil.copytree(study, ".", dirs_exist_ok=True)
    cells = json.loads(Path("manual/notebook.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    names = {}
    for cell in code:
        exec("".join(cell["source"]), names)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstrings(name, request):
    module = import_module(name)
    source = Path(module.__file__).read_text()
    skip_without_pywake(source)
    examples = "".join(re.findall(r">>> .*", source))
    if '"results' in examples:
        shutil.copytree(request.getfixturevalue("study"), ".", dirs_exist_ok=True)
    elif re.search(r'"(sample|layouts|namelists|analysis)\b', examples):
        wrfpost.copy_examples(".")
    outcome = doctest.testmod(module)
    assert outcome.attempted or "+SKIP" in examples
    assert not outcome.failed
