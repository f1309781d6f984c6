"""Every piece of advice works: an option that a message or a help text names exists."""

import ast
import re
import shlex
from pathlib import Path

import pytest
import typer

import wrfpost
from wrfpost.cli import app

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*(?:\{\}[a-z-]*)*")
# Where one of these programs is named first, the flags are its own.
OTHER_PROGRAMS = re.compile(
    r"\b(?:sbatch|SBATCH|srun|squeue|sacct|scancel|qsub|mpirun|mpiexec|git|pip|dask|ncks|rsync|[\w/]+\.(?:sh|py))\b(?![,.])"
)


def flags_by_command(group=None, words=()):
    group = group or typer.main.get_command(app)
    found = {words: {"--help", *(flag for parameter in group.params for flag in parameter.opts)}}
    for name, command in getattr(group, "commands", {}).items():
        found |= flags_by_command(command, (*words, name))
    return found


FLAGS = flags_by_command()


def texts(source, docstrings=True):
    """Each text in some code with its line. What an f-string fills in becomes {}."""
    pending = [ast.parse(source)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.JoinedStr):
            yield (
                node.lineno,
                "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values),
            )
            pending += [part for part in node.values if not isinstance(part, ast.Constant)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.lineno, node.value
        elif docstrings or not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            pending += ast.iter_child_nodes(node)


def unknown_flags(text):
    """The flags in a text that no command has, or that the command which they follow lacks."""
    for match in FLAG.finditer(text):
        before = re.split(r"`|\n|\. ", text[: match.start()])[-1]
        if not re.search(r"[a-z] [a-z-]|[A-Z][a-z]+ ", text) or OTHER_PROGRAMS.search(before):
            continue  # A text without words is a declaration, a pattern, or an argument for another program.
        named = [words for words in FLAGS if words and f"wrfpost {' '.join(words)} " in before]
        known = FLAGS[max(named, key=len)] if named else set().union(*FLAGS.values())
        pattern = match[0].rstrip("-").replace("{}", ".*")
        if not any(re.fullmatch(pattern, flag) for flag in known):
            yield match[0]


@pytest.mark.parametrize(
    ("code", "unknown"),
    [
        ('warn("Pass --shear 0.11, or --no-such.")', ["--no-such"]),
        ('warn("Use `wrfpost layout --shear`, " "or `wrfpost resource --shear`.")', ["--shear"]),
        ('warn(f"so --min-{name} and --least-{name} were not applied")', ["--least-{}"]),
        ('run("sbatch --parsable job")', []),
    ],
)
def test_the_search_finds_what_it_should(code, unknown):
    assert [flag for _, text in texts(code) for flag in unknown_flags(text)] == unknown


def test_every_option_that_a_message_names_exists():
    package = Path(wrfpost.__file__).parent
    faults = [
        f"{path.relative_to(package)}:{line}: {flag}"
        for path in sorted(package.rglob("*.py"))
        for line, text in texts(path.read_text(encoding="utf-8"), docstrings=path.parent.name == "cli")
        for flag in unknown_flags(text)
    ]
    assert faults == []


TABLES = {
    "no time": "a,wind_speed_100m\nx,8\ny,9\n",
    "no zone": "time,wind_speed_100m\n2020-01-01 00:00,8\n2020-01-01 01:00,9\n",
    "two orders": "time,wind_speed_100m\n01/02/2020 00:00,8\n01/02/2020 01:00,9\n",
    "no speed": "time,a\n2020-01-01T00:00Z,8\n2020-01-01T01:00Z,9\n",
    "no height": "time,wind_speed\n2020-01-01T00:00Z,8\n2020-01-01T01:00Z,9\n",
    "no table": "nothing\n",
}
READERS = {
    "resource": "resource {bad} --hub-height 140",
    "reanalysis": "resource {good} --reanalysis {bad}",
    "demand": "resource {good} --demand {bad}",
    "observations": "validate --obs {bad} --model {good}",
    "model": "validate --obs {good} --model {bad}",
    "flowcases": "flowcases {bad}",
    "positions": "layout {bad}",
}


@pytest.mark.parametrize("reader", READERS)
def test_advice_on_a_table_names_options_of_the_command_that_read_it(cli, tmp_path, reader):
    """The readers build these options' names as they run, where no search of the code can see them."""
    rows = "".join(f"2020-01-01T{hour:02}:00Z,{5 + hour % 7}\n" for hour in range(24))
    (tmp_path / "good.csv").write_text(f"time,wind_speed_150m\n{rows}")
    arguments = [
        word.format(good=tmp_path / "good.csv", bad=tmp_path / "bad.csv") for word in READERS[reader].split()
    ]
    advised = set()
    for text in TABLES.values():
        (tmp_path / "bad.csv").write_text(text)
        advised |= set(FLAG.findall(cli(*arguments, "--no-figures", "--out", tmp_path / "out").err))
    assert advised
    assert advised <= FLAGS[arguments[0],]


def test_the_examples_in_the_help_name_only_files_that_a_user_has(cli, tmp_path):
    """Each is one that `wrfpost examples` gives, or that another of these examples writes."""
    wrfpost.copy_examples(tmp_path)
    helps = [cli(*words, "--help").out for words in FLAGS]
    assert not [text for text in helps if re.search(r"<(list|Path|str)\b", text)]
    lines = [
        line for text in helps for line in re.findall(r"^ {4}(wrfpost .*)", text.replace("\\\n", ""), re.M)
    ]
    written = {name for line in lines for name in re.findall(r"--out (\S+)", line)}
    named = {
        word.rpartition("=")[2]
        for line in lines
        for word in shlex.split(line)
        if re.search(r"/\D|\.[a-z]", word)
    }
    lacking = {name for name in named if name.split("/")[0] not in written and not list(tmp_path.glob(name))}
    assert len(named) > 10 and lacking == {"~/WRF"}
