"""A user's file as bytes or as text: unpacked, decoded, and refused if it would not fit."""

import codecs
import importlib
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from .._checks import require_memory
from .._errors import InputError, TooLargeError
from ._choices import Choices, option
from ._output import printable

_HEAD = 2**16
# Finding that a file unpacks to more than a large machine's memory would itself take minutes.
_MOST_UNPACKED = 2**29
# The name, and the module of the standard library that unpacks it.
_PACKINGS = {
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"BZh\d1AY": ("bzip2", "bz2"),
    rb"\xfd7zXZ": ("xz", "lzma"),
}
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PLAIN = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {
    code + 0xFEE0: code for code in range(ord("!"), ord("~"))
}


@dataclass(frozen=True)
class Source:
    """A file's content. ``name`` is fit for messages, and ``suffix`` is that of the content."""

    name: str
    suffix: str
    head: bytes
    size: int
    content: Path | bytes
    packing: str = ""

    def open(self) -> IO[bytes]:
        """The content, from its start."""
        return (
            self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content)
        )

    def read(self) -> bytes:
        """All the content."""
        require_memory(4 * self.size, f"reading {self.name}")
        return self.content.read_bytes() if isinstance(self.content, Path) else self.content

    def described(self, kind: str, details: list[str], left_out: list[str]) -> str:
        """The one line that says what was read."""
        packing = f" in {self.packing}" if self.packing else ""
        rest = f"left out: {', '.join(left_out)}" if left_out else "nothing left out"
        line = f"Read {Path(self.name).name} as {kind}{packing}: {'; '.join([*details, rest])}."
        return " ".join("".join(c if c.isprintable() else " " for c in line).split())


class Text(NamedTuple):
    """A text file's lines, with skipped ones blank, and whether its code page is a guess."""

    name: str
    suffix: str
    lines: list[str]
    guessed_encoding: bool

    def error(self, line: int, problem: str) -> InputError:
        """An error that names a line, counted from 1."""
        return InputError(f"{self.name}, line {line}: {problem}")


def source_of(path: Any) -> Source:
    """The file at ``path``, unpacked if it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    path = Path(os.fsdecode(path)).expanduser()
    name = printable(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{name} is a folder or a stream, not a file")
    with path.open("rb") as file:
        source = Source(name, path.suffix.lower(), file.read(_HEAD), path.stat().st_size, path)
    for start, (packing, module) in _PACKINGS.items():
        if re.match(start, source.head):
            data = _unpacked(source, packing, module)
            inner = path.with_suffix("") if source.suffix in (".gz", ".bz2", ".xz") else path
            source = Source(name, inner.suffix.lower(), data[:_HEAD], len(data), data, packing)
            break
    if not source.size:
        raise InputError(f"{name} is empty")
    return source


@contextmanager
def reporting_damage(source: Source, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a broken file into one error. Its warnings go too."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, TooLargeError, ImportError):
        raise
    except MemoryError:
        raise TooLargeError(f"{source.name} declares more than fits in memory") from None
    except Exception as error:
        cause = printable(error)[:200]
        raise InputError(f"{source.name} is damaged, or is no {kind} file: {cause}") from error


def text_of(source: Source, choices: Choices) -> Text:
    """The decoded lines of a text file."""
    require_memory(_cost_as_text(source.head) * source.size, f"reading {source.name} as text")
    text, guessed = _decode(source, choices.encoding)
    text = plain(text).replace("\x1a", "").rstrip("\0")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    skipped = min(choices.skip_rows, len(lines))
    lines[:skipped] = [""] * skipped
    if "\0" in text:
        lines = _without_padding(source.name, lines)
    return Text(source.name, source.suffix, lines, guessed)


def plain(text: str) -> str:
    """``text`` without invisible characters, and with full-width forms as ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def require_unpacked(source: Source, size: int, cost: float) -> None:
    """Refuse to unpack ``size`` bytes, each of which will take ``cost`` bytes of memory."""
    require_memory(cost * size, f"unpacking and reading {source.name}")
    if size > _MOST_UNPACKED:
        raise TooLargeError(
            f"{source.name} unpacks to more than the limit of {_MOST_UNPACKED / 2**30:g} GiB; "
            "unpack it first, or save its values uncompressed"
        )


def _unpacked(source: Source, packing: str, module: str) -> bytes:
    """The content, refused as soon as its declared or its actual size is too much."""
    with reporting_damage(source, packing), source.open() as packed:
        declared = 0
        if packing == "gzip":
            # The size modulo 2³², or noise if the file is cut off. Deflate gains 1032 at most.
            packed.seek(-4, os.SEEK_END)
            declared = int.from_bytes(packed.read(), "little")
            declared *= 20 * source.size < declared <= 1032 * source.size
            packed.seek(0)
        with importlib.import_module(module).open(packed) as file:
            head = file.read(_HEAD)
            binary = b"\0" in head and not _marked_encoding(head)
            cost, size = 6 if binary else _cost_as_text(head), len(head)
            require_unpacked(source, declared, cost)
            while piece := len(file.read(2**23)):
                size += piece
                require_unpacked(source, size, cost)
            file.seek(0)
            return file.read()


def _cost_as_text(head: bytes) -> float:
    """Bytes of memory per byte of a file, from the lines and cells in its head."""
    lines = max(head.count(b"\n"), head.count(b"\r"))
    cells = lines + len(re.findall(rb"[\s,;|]+", head))
    return 6 + (300 * lines + 90 * cells) / max(len(head), 1)


def _decode(source: Source, encoding: str | None) -> tuple[str, bool]:
    """The file's text, and whether its code page is a guess."""
    data, known = source.read(), encoding or _marked_encoding(source.head)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known and (encoding or known != "utf-8"):
            raise InputError(
                f"{source.name} is not valid {known} ({error}); give {option('encoding', 'cp1252')}"
            ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    else:
        return text, False
    # Digits and separators are the same in every code page, so only words can suffer.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True


def _marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of digits in UTF-16."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _without_padding(name: str, lines: list[str]) -> list[str]:
    """Instruments pad titles with NUL. Among numbers it marks lost data, or a binary file."""
    started = False
    for number, line in enumerate(lines, 1):
        numeric = bool(re.match(r"[\0\s]*[-+]?\.?\d", line)) and not re.search("[A-Za-z]{3}", line)
        lost = "\0" in line.rstrip("\0") if numeric else started and set(line) == {"\0"}
        if lost or ("\0" in line and re.search(r"[\x01-\x08\x0e-\x19]", line)):
            raise InputError(
                f"{name} is not text and of no known format, is damaged in line {number}, "
                f"or needs {option('encoding', 'utf-16-le')}"
            )
        started |= numeric
    return [re.sub("\0+", " ", line) for line in lines]
