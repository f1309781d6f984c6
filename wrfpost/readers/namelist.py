"""Fortran namelists, read as strictly as WRF's compilers read them, with the line of every key.

f90nml, which writes wrfpost's namelists, cannot serve here: it keeps no line numbers, and it
takes a mistyped value for text.
"""

import functools
import re
from dataclasses import dataclass, field
from pathlib import Path

from wrfpost.core.text import decode, read_bytes

MAX_VALUES = 10_000  # in one key; WRF's longest list holds 1,001
_GOING_ON = "! added by job.sh to go on"  # ends the line whose keys replace earlier ones on purpose

_OUTSIDE = re.compile(r"![^\n]*|[&$](?P<group>[A-Za-z]\w*)|^[ \t]*(?P<key>[A-Za-z]\w*)[ \t]*=", re.MULTILINE)
_INSIDE = re.compile(
    r"""(?P<blank>[ \t\n]+) | (?P<comment>![^\n]*) | (?P<comma>[,;])
    | (?P<end>/|[&$]end\b) | (?P<group>[&$][a-z]\w*)
    | (?P<key>[a-z]\w*) [ \t]* (?:\( [ \t]* (?P<start>\d{0,9}) [ \t]* (?::[ \t\d]*)? \))? [ \t\n]* =
    | (?:(?P<repeat>\d{1,9})\*)? (?:
        (?P<text>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*") (?=[ \t\n,;/!]|\Z) | (?P<word>[^ \t\n,;/!]*)
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


class Word(str):
    """A value that is no number, logical or quoted text."""


Value = bool | int | float | str


@dataclass
class Entry:
    """One key. `values` holds None where the file leaves a column out."""

    group: str
    key: str
    line: int
    values: list[Value | None] = field(default_factory=list)


@dataclass(frozen=True)
class Fault:
    """Something in the file's form that Fortran refuses, or reads otherwise than it looks."""

    kind: str
    line: int | None
    text: str


@dataclass
class Namelist:
    """The keys of a file, by group and key in lower case. `groups` has the empty ones too, in order."""

    path: Path
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)

    def find(self, key: str) -> Entry | None:
        """The entry for a key, in whichever group it stands."""
        return next((entry for entry in self.entries.values() if entry.key == key), None)

    def values(self, key: str) -> list[Value | None]:
        entry = self.find(key)
        return entry.values if entry else []


@functools.lru_cache(maxsize=4096)
def parse_value(word: str) -> Value:
    """Turn one unquoted token into a number or a logical, or else into a `Word`."""
    if re.fullmatch(r"[-+]?\d{1,10}", word, re.ASCII) and abs(int(word)) < 2**31:
        return int(word)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", word, re.IGNORECASE | re.ASCII):
        number = float(word.lower().replace("d", "e"))
        return number if abs(number) < 3.4e38 else Word(word)
    if match := re.fullmatch(r"\.(t|true|f|false)\.?|(t|true|f|false)", word.lower()):
        return (match[1] or match[2]).startswith("t")
    return Word(word)


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self.text = text
        self.result = Namelist(path)
        self.position = 0
        self.line = 1

    def _advance(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def _fault(self, kind: str, text: str, line: int | None = None) -> None:
        self.result.faults.append(Fault(kind, line or self.line, text))

    def parse(self) -> Namelist:
        seen = self.result.groups
        while match := _OUTSIDE.search(self.text, self.position):
            self._advance(match.end())
            if match["key"]:
                self._fault("ignored-text", f"{match['key']} stands outside every group.")
            elif (group := (match["group"] or "end").lower()) != "end":
                if group in seen:
                    self._fault("ignored-text", f"&{group} comes a second time, and only the first is read.")
                entries = self._group(group)
                if group not in seen:
                    self.result.entries |= {(group, key): entry for key, entry in entries.items()}
                    seen.append(group)
        return self.result

    def _group(self, group: str) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        entry, column, opened = None, 0, self.line
        after_value = False  # no separator has followed the last value yet
        comma_line = gap_line = 0
        while self.position < len(self.text):
            token = _INSIDE.match(self.text, self.position)
            assert token is not None
            if token["group"]:
                break
            if token["key"]:
                entry, column = self._key(entries, group, token)
                after_value, comma_line, gap_line = False, 0, 0
            elif token["comma"]:
                if token["comma"] == ";":
                    self._fault("namelist-dialect", "a semicolon separates values here; it is no comment.")
                column += not after_value
                after_value, comma_line = False, self.line
            elif token["comment"]:
                gap_line = self.line if comma_line == self.line else gap_line
            elif not (token["blank"] or token["end"]):
                if entry and gap_line:
                    text = f"{entry.key} goes on after a comma and a comment, where gfortran skips a column."
                    self._fault("namelist-dialect", text, gap_line)
                column = self._value(entry, column, token)
                after_value, comma_line, gap_line = True, 0, 0
            self._advance(token.end())
            if token["end"]:
                return entries
        self._fault("namelist-syntax", f"&{group} is not closed by a slash.", opened)
        return entries

    def _key(self, entries: dict[str, Entry], group: str, token: re.Match[str]) -> tuple[Entry, int]:
        key = token["key"].lower()
        line_end = self.text.find("\n", token.end())
        rest_of_line = self.text[token.end() : line_end if line_end >= 0 else None]
        if key in entries and not token["start"] and not rest_of_line.rstrip().endswith(_GOING_ON):
            self._fault("repeated-key", f"{key} was set already on line {entries[key].line}.")
        entry = entries.setdefault(key, Entry(group, key, self.line))
        entry.line = self.line
        return entry, int(token["start"] or 1) - 1

    def _value(self, entry: Entry | None, column: int, token: re.Match[str]) -> int:
        value: Value | None
        if quoted := token["text"]:
            value = quoted[1:-1].replace(quoted[0] * 2, quoted[0])
        else:
            value = parse_value(token["word"]) if token["word"] else None
        stop = column + int(token["repeat"] or 1)
        if entry is None:
            self._fault("namelist-syntax", f"{token[0][:40]!r} belongs to no key. Comments start with '!'.")
        elif not 0 <= column < stop <= MAX_VALUES:
            self._fault("namelist-syntax", f"{entry.key} has an index or a repeat count out of range.")
        elif value is not None:
            entry.values += [None] * (stop - len(entry.values))
            entry.values[column:stop] = [value] * (stop - column)
        return stop


def unreadable_form(data: bytes) -> str | None:
    """Why Fortran cannot read these bytes as lines of text, or None if it can."""
    if b"\0" in data:
        return "the file is saved as UTF-16 or UTF-32."
    if re.search(rb"\r[^\r\n]", data):
        return "its lines end with a carriage return alone."
    return None


def parse_namelist(text: str, path: Path) -> Namelist:
    """Parse a namelist's text. Faults of form are recorded, not raised."""
    return _Parser(text, path).parse()


def read_namelist(path: Path) -> Namelist:
    """Read a namelist in any common encoding. An encoding that WRF cannot read is recorded as a fault."""
    data = read_bytes(path)
    namelist = parse_namelist(decode(data, path), path)
    if cause := unreadable_form(data):
        namelist.faults.insert(0, Fault("encoding", None, cause))
    return namelist
