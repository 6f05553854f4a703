"""What a column's name says that it holds, in the spellings of analysers and spectrometers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

AXIS = re.compile(
    r"(photon[ _])?(energ|freq|wave[ _]?(length|number)|wellen[lz]|lambda|λ|omega|ω|detuning"
    r"|stimulus|nanomet|micromet)|(e|f|wl|wave|nm|[kMGT]?Hz|1/cm|cm\^?-1|cm⁻¹)(?![^\W_])",
    re.IGNORECASE,
)
DECIBELS = re.compile(
    r"(?<![a-z])d[bB][mW]?(?![a-z])|dB|(?<![A-Z])DBM?(?![A-Z])|(?i:de[cz]ibel|log[ _]?mag|mlog)"
)
LOSS = re.compile(r"(?i:loss|attenuation|extinction|dämpfung)|\bIL\b")

_TRANSMISSION = re.compile(
    r"(?i:transmi|trans\b|insertion)|(?:% ?)?T(?![^\W_])(?!.*\b(m?K|C|m?s)\b)"
)
_PARAMETER = re.compile(
    r"(?:S|(?<![^\W_])s|(?<=re|im|db)s|(?<=mag|abs)s)[_ (\[]?(\d)[, ]?(\d)(?!\d)"
)
_ERROR = re.compile(r"(?<![a-z])(?:err|std|sigma|uncert)|[a-z]err\b|±|σ")
_SQUARED = re.compile(r"²|\^ ?2|\*\* ?2|(?<![a-z])(?:sq|squared?|power|intensity)(?![a-z])")
_PHASE = {
    "phase",
    "phs",
    "pha",
    "ang",
    "angle",
    "arg",
    "deg",
    "degree",
    "degrees",
    "rad",
    "radians",
}
_PHASE |= {"phi", "φ", "ϕ", "theta", "θ", "°"}
_MAGNITUDE = {"mag", "magn", "magnitude", "linmag", "mlin", "modulus", "betrag"}
_AMPLITUDE = {"amp", "ampl", "amplitude"}
_ABSORBANCE = {"absorbance", "absorbanz", "absorbancia", "extinktion", "od"}


@dataclass(frozen=True)
class Columns:
    """One block of a file's data, whatever its format. ``read`` gives columns as numbers."""

    kind: str
    names: list[str]
    numeric: list[int]
    read: Callable[[Sequence[int]], np.ndarray]
    title: str = ""
    lines: tuple[int, int] | None = None
    # The lines above the data, which may give the scale.
    remarks: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    # Columns whose cells carry their own per cent signs, and those that only count the rows.
    with_percent: list[int] = field(default_factory=list)
    counters: list[int] = field(default_factory=list)
    # Added to a message about the columns.
    advice: str = ""


class Trace(NamedTuple):
    """A column's role, and its scattering parameter, such as "S21", if it names one.

    The roles are the quantities of ``read_spectrum``, real, imaginary, phase, error, logarithm,
    "unclear" for a name that is used for several quantities, and "" for one that says nothing.
    """

    role: str
    parameter: str


def traces_of(names: list[str]) -> list[Trace]:
    """The meaning of each name, among the others."""
    traces = [trace_of(name) for name in names]
    letters = [re.sub(r"\s*[(\[].*", "", name) for name in names]
    phased = any(trace.role == "phase" for trace in traces)
    optical = any(re.search(r"(?i)\bnm\b|cm|wave|nanom", name) for name in names)
    for k, (name, trace) in enumerate(zip(names, traces, strict=True)):
        if letters[k] in ("I", "Q") and {"I", "Q"} <= set(letters):
            traces[k] = Trace("real" if letters[k] == "I" else "imaginary", "")
        elif (
            phased
            and (_words(name) & {"abs", *_AMPLITUDE})
            and trace.role in ("unclear", "absorbance")
        ):
            traces[k] = trace._replace(role="magnitude")
        elif name == "A" and optical and len(names) == 2:
            traces[k] = Trace("absorbance", "")
    return traces


def trace_of(name: str) -> Trace:
    """The meaning of one name."""
    ports = _PARAMETER.search(name)
    parameter = f"S{ports[1]}{ports[2]}" if ports else ""
    return Trace(_role(_PARAMETER.sub(" ", name), bool(ports)), parameter)


def names_transmission(name: str) -> bool:
    """Whether a name opens with the word or the letter for the transmission."""
    return bool(_TRANSMISSION.match(name))


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()
    return set(re.findall(r"[^\W\d_]+|°(?![ck])", spaced))


def _role(name: str, scattering: bool) -> str:
    words, lower = _words(name), name.lower()
    transmits = bool(re.search(r"transmi|(?<![a-z])t(?![a-z])", lower))
    # "Transmission at 45 deg" has a word for a phase, and is none.
    phase = words & _PHASE and not re.search(r"\d ?(?:deg|°)", lower)
    absorbs = words & _ABSORBANCE or re.search(r"optical density|^[-−] ?log", lower)
    roles = {
        "error": _ERROR.search(lower),
        "phase": phase,
        "db": DECIBELS.search(name),
        "real": words & {"re", "real"},
        "imaginary": words & {"im", "imag", "imaginary"},
        "absorbance": absorbs or ("abs" in words and not (scattering or transmits or "%" in name)),
        "logarithm": transmits and words & {"log", "ln", "lg"},
        "unclear": words & {"absorption", "absorptance", "delay", "swr", "vswr", "formatted"},
        "percent": ("%" in name or "percent" in words) and not scattering,
        "transmission": _SQUARED.search(lower),
        "magnitude": words & {"abs", *_MAGNITUDE}
        or name.count("|") == 2
        or (scattering and (words & _AMPLITUDE or not transmits)),
    }
    for role, found in roles.items():
        if found:
            return role
    if words & _AMPLITUDE or scattering:
        return "unclear"
    return "transmission" if names_transmission(name) else ""
