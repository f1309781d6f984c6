"""The report's tables as LaTeX, with the report's own rows, headings and rounding."""

import re
import textwrap
import unicodedata

from wrfpost.core.errors import listing, warn
from wrfpost.core.output import OutputFolder
from wrfpost.core.version import FORMAT_VERSION, VERSION
from wrfpost.readers.report_tables import ShownTable, report_tables
from wrfpost.study.results import StudyResults
from wrfpost.study.topics.losses import main_table
from wrfpost.workflows.export.names import unused

_PAGE_ROWS = 40  # a longer table goes on in another float
_PROSE = 40  # letters, beyond which a column is set as paragraphs
_HEADING_WIDTH = 11
_STAMP = (
    f"% From wrfpost {VERSION}, format_version {FORMAT_VERSION}. Needs booktabs, graphicx and T1 fonts.\n"
)
_GREEK = {"α": "alpha", "β": "beta", "Δ": "Delta", "θ": "theta", "μ": "mu", "ρ": "rho", "σ": "sigma"}
_SPELT = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # which would be arguments of the \\ before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "≈": r"$\approx$",
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
}
_IN_T1 = re.compile(r"(?![ĦħĸĿŀŉŦŧ])[ -~¡-žȘ-ț–—‘’‚“”„…€‰]")


def _letter(letter: str) -> str:
    if letter in _SPELT or _IN_T1.match(letter):
        return _SPELT.get(letter, letter)
    if not letter.isprintable():
        return " "
    return f"\\ifdefined\\Umathcode {letter}\\else{{[U+{ord(letter):04X}]}}\\fi{{}}"


def escaped(text: str) -> str:
    """Text that LaTeX prints as it stands. A letter that pdfLaTeX lacks is left to XeLaTeX and LuaLaTeX."""
    letters = "".join(map(_letter, unicodedata.normalize("NFC", text)))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", letters)  # two in a row would become one other sign


def _heading(text: str, align: str) -> str:
    lines = textwrap.wrap(text, _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
    joined = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}{joined}\end{{tabular}}" if len(lines) > 1 else joined


def _cell(text: str, is_number: bool) -> str:
    return re.sub(r"^-(?=\d)", "$-$", escaped(text)) if is_number else escaped(text)


def _float(table: ShownTable, rows: list[list[str]], caption: str) -> str:
    aligns = ["r" if is_number else "l" for is_number in table.numeric]
    columns = [
        r"p{0.45\linewidth}" if any(len(row[place]) > _PROSE for row in table.rows) else align
        for place, align in enumerate(aligns)
    ]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        caption,
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{''.join(columns)}}}",
        r"\toprule",
        " & ".join(map(_heading, table.headings, aligns)) + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row, table.numeric)) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _table_text(table: ShownTable, label: str) -> str:
    caption = escaped(table.caption)
    first = rf"\caption{{{caption}}}\label{{tab:{label}}}"
    later = rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}"
    starts = range(0, len(table.rows), _PAGE_ROWS)
    floats = (_float(table, table.rows[n : n + _PAGE_ROWS], later if n else first) for n in starts)
    return _STAMP + "".join(floats)


def _shown(study: StudyResults) -> list[ShownTable]:
    report = study.out / "report.html"
    if report.is_file() and (tables := report_tables(report.read_text(encoding="utf-8", errors="replace"))):
        return tables
    warn(f"{report}: is not there, or holds no tables, so LaTeX gets only the table of losses.")
    main = main_table(study.losses)
    headings, numeric = zip(*main.headings, strict=True)
    return [ShownTable(main.caption, list(headings), list(numeric), main.rows())]


def write_latex(study: StudyResults, folder: OutputFolder) -> None:
    """A file for each table, to be taken into a paper, and tables.tex, a document that shows them all."""
    tables = _shown(study)
    taken = {"tables"}
    body = []
    for number, table in enumerate(tables, start=1):
        title = table.caption.partition(". ")[0].lower()
        words = re.findall("[a-z0-9]+", unicodedata.normalize("NFKD", title))
        name = unused("-".join(words[:8]) or "table", taken, 60)
        folder.write_text(f"{name}.tex", _table_text(table, name))
        # LaTeX holds only so many floats at once.
        body.append(rf"\input{{{name}}}" + ("" if number % 15 else "\n\\clearpage"))
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\ifdefined\Umathcode\else\usepackage[T1]{fontenc}\fi",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\setlength{\belowcaptionskip}{6pt}",
        r"\setcounter{totalnumber}{9}\renewcommand{\textfraction}{0}",
    ]
    lines = [*preamble, r"\begin{document}", *body, r"\end{document}"]
    folder.write_text("tables.tex", _STAMP + "\n".join(lines) + "\n")
    texts = {text for table in tables for row in ([table.caption], *table.rows) for text in row}
    if foreign := sorted(text for text in texts if r"\Umathcode" in escaped(text)):
        warn(
            f"pdfLaTeX has no letters for {listing(map(repr, foreign), 3)}, and prints their code points. "
            "Use XeLaTeX or LuaLaTeX, with a font that has them."
        )
