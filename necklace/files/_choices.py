"""What a user may settle about a file, and how messages spell those options."""

from dataclasses import dataclass, fields

from .._checks import finite_array, whole_number
from .._errors import InputError

QUANTITIES = ("transmission", "percent", "db", "magnitude", "absorbance")

_SWITCH = (True, False)
_ALLOWED = {
    "header": _SWITCH,
    "index": _SWITCH,
    "transpose": _SWITCH,
    "db": _SWITCH,
    "decimal": (".", ","),
    "coordinates": (0, 1, 2, 3),
    "order": ("C", "F"),
    "quantity": QUANTITIES,
    "phase_unit": ("deg", "rad"),
}


def option(keyword: str, value: object) -> str:
    """An option as it is written in Python and on the command line."""
    flag = keyword.replace("_", "-")
    if isinstance(value, bool):
        return f"{keyword}={value} (--{'' if value else 'no-'}{flag})"
    return f"{keyword}={value!r} (--{flag} {value!r})"


@dataclass(frozen=True)
class Choices:
    """The options of ``read_potential`` and ``read_spectrum``, which describe them."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    sheet: str | int | None = None

    variable: str | None = None
    header: bool | None = None
    index: bool | None = None
    coordinates: int | None = None
    order: str | None = None
    transpose: bool = False
    black: complex | None = None
    white: complex | None = None

    block: str | int | None = None
    energy_column: str | int | None = None
    transmission_column: str | int | None = None
    imaginary_column: str | int | None = None
    phase_column: str | int | None = None
    phase_unit: str | None = None
    quantity: str | None = None
    db: bool | None = None

    def __post_init__(self) -> None:
        whole_number(self.skip_rows, "skip_rows")
        for name, allowed in _ALLOWED.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                listing = ", ".join(map(repr, allowed))
                raise InputError(f"{name} must be {listing} or None, not {value!r}")
        for name in ("black", "white"):
            value = getattr(self, name)
            if value is not None and finite_array(value, name, allow_complex=True).ndim:
                raise InputError(f"{name} must be one number")

    def refuse(self, reason: str, *names: str) -> None:
        """Refuse any of these options, since ignoring it would hide a misunderstanding."""
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in names and value != field.default:
                raise InputError(f"{reason}, so {option(field.name, value)} is void")


def position_of(wanted: str | int, names: list[str]) -> int | None:
    """The place of the one entry with this name, or with this number counted from 1."""
    text = str(wanted).strip()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    if text and names.count(text) == 1:
        return names.index(text)
    folded = [name.casefold() for name in names]
    bare = [name.replace("[", "(").replace("/", "(").partition("(")[0].strip() for name in folded]
    for spellings in (folded, bare):
        if text and spellings.count(text.casefold()) == 1:
            return spellings.index(text.casefold())
    return None


def listing(names: list[str], places: list[int] | None = None) -> str:
    """Entries by their numbers from 1 and their names."""
    places = list(range(len(names))) if places is None else places
    shown = [f"{k + 1} {names[k][:60]!r}" if names[k] else str(k + 1) for k in places[:20]]
    return ", ".join(shown + ["…"] * (len(places) > 20))
