"""Nested lists, as Mathematica writes them with braces, and Python or JSON with brackets."""

import re
from dataclasses import replace

from .._errors import InputError
from ._arrays import Found
from ._choices import Choices
from ._source import Text
from ._text import Row, TextTable
from ._text_matrix import matrix_of

_START = re.compile(r"\s*(?>\(\*.*?\*\)\s*)*(?:\w+\s*=\s*)?(?=[{\[][{\[\s]*[-+.\d\"])", re.DOTALL)
_TOKEN = re.compile(r"[{\[]([^{}\[\]]*)[}\]]|[{}\[\]]|[^{}\[\]\s,;]+")


def is_nested(text: Text) -> bool:
    """Whether the file opens and ends with a list."""
    last = next((line for line in reversed(text.lines) if line.strip()), "")
    top = "\n".join(line[:500] for line in text.lines[:50])
    return last.rstrip(" \t;,").endswith(("}", "]", "*)")) and bool(_START.match(top))


def nested_table(text: Text) -> TextTable:
    """The innermost lists as rows."""
    table, shape = _lists(text)
    if len(shape) > 1:
        raise InputError(f"{text.name} holds lists of lists of lists, and no table")
    return table


def read_nested(text: Text, choices: Choices) -> Found:
    """The array; two levels may also be a list of sites."""
    table, shape = _lists(text)
    choices = replace(choices, header=bool(choices.header), decimal=".", separator=",")
    if len(shape) < 2:
        return matrix_of(table, choices)
    found = matrix_of(table, replace(choices, index=False))
    if len(found.values) != len(table.rows):
        raise InputError(f"{text.name} holds lists of something other than numbers")
    return found._replace(values=found.values.reshape(*shape, -1), details=[])


def _lists(text: Text) -> tuple[TextTable, tuple[int, ...]]:
    """The innermost lists, and the shape in which they stand."""
    # A backslash breaks a long number. The lines that it and comments take still count.
    content = re.sub(r"\\\n\s*", "\0", "\n".join(text.lines))
    content = re.sub(r"(?s)\(\*.*?(?:\*\)|\Z)", lambda c: "\n" * c[0].count("\n"), content)
    start = _START.match(content)
    rows: list[Row] = []
    # How many members each open list has so far, and how many those closed at each depth had.
    lengths: dict[int, int] = {}
    members, depths = [0], set()
    line, position = 1, 0
    for token in _TOKEN.finditer(content, start.end() if start else 0):
        line += sum(content.count(mark, position, token.start()) for mark in "\n\0")
        position = token.start()
        if token[1] is not None:
            cells = [
                " ".join(cell.replace("\0", "").split()).strip('"') for cell in token[1].split(",")
            ]
            rows.append(Row(line, ",".join(cells), cells))
            depths.add(len(members))
            members[-1] += 1
        elif token[0] in "{[":
            members[-1] += 1
            members.append(0)
        elif token[0] not in "}]" or len(members) == 1:
            raise text.error(line, f"{token[0][:40]!r} stands outside the lists of numbers")
        elif lengths.setdefault(len(members), members[-1]) != members.pop():
            raise text.error(line, "the lists are not equally long")
    if len(members) > 1 or len(depths) != 1 or max(depths) > 4:
        raise InputError(f"{text.name}: the lists are not closed, or not nested evenly")
    shape = (members[0],) * (members[0] > 1) + tuple(lengths[k] for k in sorted(lengths))
    return TextTable(text.name, rows, ",", text.guessed_encoding, "nested lists"), shape
