"""The tables of one of wrfpost's reports, as its reader sees them, whichever release wrote it."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser


@dataclass
class ShownTable:
    """`numeric` says for each heading whether its column holds numbers."""

    caption: str
    headings: list[str] = field(default_factory=list)
    numeric: list[bool] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[ShownTable] = []
        self._title = ""  # the first release put a table's caption before it
        self._text: list[str] = []
        self._row: list[str] = []
        self._classes: list[str] = []
        self._in_head = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(ShownTable(self._title))
        elif tag == "thead":
            self._in_head = True
        elif tag in ("th", "td", "caption", "summary", "p"):
            self._text = []
            self._classes = (dict(attrs).get("class") or "").split()

    def handle_data(self, data: str) -> None:
        self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        text = " ".join("".join(self._text).split())
        if tag == "thead":
            self._in_head = False
        elif tag == "summary" or (tag == "p" and "caption" in self._classes):
            self._title = re.sub(r" \(\d+ rows\)$", "", text)
        elif tag == "caption":
            self.tables[-1].caption = re.sub(r"^Table \d+\.? ", "", text)
        elif tag == "th" and self._in_head:
            self.tables[-1].headings.append(text)
            self.tables[-1].numeric.append("n" in self._classes)
        elif tag in ("td", "th"):
            self._row.append(text)
        elif tag == "tr" and self._row:
            self.tables[-1].rows.append(self._row)
            self._row = []
        elif tag == "p" and self.tables and (cut := re.match(r"The first [\d,]+ rows", text)):
            self.tables[-1].caption += f" ({cut[0].lower()})"


def report_tables(page: str) -> list[ShownTable]:
    """Each table of a page, in order."""
    parser = _Tables()
    parser.feed(page)
    return [table for table in parser.tables if table.headings]
