"""A measured signal as T, and as the complex S21 where it has a phase.

T = |S21|² = Re² + Im² = 10^(dB/10) = 10^−absorbance = per cent/100.
"""

import re
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ._choices import Choices, option
from ._columns import Selection
from ._traces import DECIBELS, LOSS, Columns, names_transmission, trace_of

# How instruments state the scale of a column above the data.
_STATED = re.compile(
    r"\W*(?:(?:y[- _]?(?:axis)?[- _]?(?:units?|label)|y[- _]?axis|data unit|ordinate\w*"
    r"|(?:data|photometric|measuring|measurement|y) (?:mode|type)|(?:trace )?format)\b(.*)"
    r"|((?-i:A|%T)|abs|absorbance)\W*)",
    re.IGNORECASE,
)
_SCALES = ("percent", "db", "magnitude", "absorbance")


class Converted(NamedTuple):
    """T, the complex S21 or None, and what was done to the file's numbers."""

    transmission: np.ndarray
    amplitude: np.ndarray | None
    conversion: str


def converted(
    file: str, block: Columns, columns: Selection, values: np.ndarray, choices: Choices
) -> Converted:
    """T from the signal ``values[:, 0]``, and its partner ``values[:, 1]`` if there is one."""
    signal, name = values[:, 0], block.names[columns.signal]
    paired = columns.partner is not None and choices.phase_column is None and not choices.quantity
    if signal.imag.any() or (columns.trace.role == "real" and paired):
        choices.refuse(f"{file} holds a complex S21", "quantity", "phase_unit", "phase_column")
        if choices.db:
            choices.refuse(f"{file} holds a complex S21", "db")
        amplitude = signal if signal.imag.any() else signal + 1j * values[:, 1]
        return Converted(np.abs(amplitude) ** 2, amplitude, "T = Re² + Im², with the phase")
    signal = signal.real
    quantity = _quantity(file, block, columns, signal, choices)
    if quantity == "db":
        # Instruments differ on the sign of a loss; a passive sample never amplifies.
        sign = "−" if LOSS.search(name) and np.median(signal) > 0 else ""
        if signal.max() > 1000 and not sign:
            linear = option("quantity", "transmission") if choices.quantity else option("db", False)
            raise InputError(f"{file}: {signal.max():g} cannot be in dB; give {linear}")
        power, conversion = 10 ** (signal / (-10 if sign else 10)), f"T = 10^({sign}dB/10)"
    elif quantity == "absorbance":
        power, conversion = 10**-signal, "T = 10^−absorbance"
    elif quantity == "magnitude":
        power, conversion = signal**2, "T = magnitude²"
    elif quantity == "percent" or columns.signal in block.with_percent:
        power = signal if columns.signal in block.with_percent else signal / 100
        conversion = "T = per cent/100"
    else:
        power, conversion = signal, "T as written"
    if columns.partner is None:
        choices.refuse(f"{file} has no column of phases", "phase_unit")
        return Converted(power, None, conversion)
    phase = values[:, 1].real
    unit = choices.phase_unit or _phase_unit(block.names[columns.partner], phase)
    if not np.ptp(phase) or power.min() < 0:
        reason = "T is partly negative" if np.ptp(phase) else "it is constant"
        return Converted(power, None, f"{conversion}, without the phase, since {reason}")
    if unit is None:
        advice = f"{option('phase_unit', 'deg')} or {option('phase_unit', 'rad')}"
        return Converted(power, None, f"{conversion}, without the phase, whose unit needs {advice}")
    amplitude = np.sqrt(power) * np.exp(1j * (np.radians(phase) if unit == "deg" else phase))
    return Converted(power, amplitude, f"{conversion}, with the phase in {unit}")


def _quantity(
    file: str, block: Columns, columns: Selection, signal: np.ndarray, choices: Choices
) -> str:
    """What the signal is: as given, as named, or as the lines above it state."""
    if choices.quantity:
        if choices.db not in (None, choices.quantity == "db"):
            choices.refuse(f"the quantity is given as {choices.quantity}", "db")
        return choices.quantity
    if choices.db:
        return "db"
    name, role = block.names[columns.signal], columns.trace.role
    bare = name.upper() == columns.trace.parameter
    if role in ("", "unclear", "transmission") or bare:
        role = _stated(block.remarks) or role
    if role == "logarithm" and choices.db is None:
        raise InputError(
            f"{file}: column {columns.signal + 1} {name!r} is a logarithm of T; save T itself, or "
            "decibels (10·log₁₀ T) under a header that says dB"
        )
    if role in ("db", "logarithm"):
        if choices.db is None:
            return role
        role = "transmission"
    # A title may speak of decibels for another reason, such as an attenuator's setting.
    mentioned = any(DECIBELS.search(remark) for remark in block.remarks)
    negative = np.mean(signal < 0) > 0.8 and -signal.min() > 2 * signal.max()
    if choices.db is None and role in ("", "unclear", "transmission", "magnitude"):
        if mentioned and negative:
            return "db"
        known = names_transmission(name) or columns.trace.parameter
        if negative or (mentioned and signal.max() > 1.5 and not known):
            cause = "most values are negative" if negative else "a title mentions dB"
            raise InputError(
                f"{file}: {cause}, but the column's header gives no unit of dB; "
                f"give {option('db', True)} for decibels or {option('db', False)} if it is linear"
            )
    if role in ("transmission", *_SCALES):
        return "transmission" if role == "magnitude" and negative else role
    if role in ("real", "imaginary"):
        raise InputError(
            f"{file}: column {columns.signal + 1} {name!r} is only half of a complex number; name "
            "the real part as the transmission column and the other as the imaginary column "
            "(--transmission-column, --imaginary-column)"
        )
    absorbing = any(re.search(r"(?i)absorbance", remark) for remark in block.remarks)
    if role in ("", "error") and columns.partner is None and not absorbing:
        return "transmission"
    meanings = {"magnitude": "|S21|", "transmission": "T itself", "absorbance": "−log₁₀ T"}
    absorbing |= "absor" in name.lower()
    order = sorted(meanings, key=lambda quantity: absorbing and quantity != "absorbance")
    raise InputError(
        f"{file}: it is not clear what column {columns.signal + 1} {name!r} holds; give "
        + ", ".join(f"{option('quantity', key)} for {meanings[key]}" for key in order)
        + ", or choose another column"
    )


def _stated(remarks: list[str]) -> str:
    for remark in reversed(remarks):
        if stated := _STATED.fullmatch(remark.strip()[:200]):
            text = stated[1] or stated[2] or ""
            role = "absorbance" if text.strip("\"',;:=\t ") == "A" else trace_of(text).role
            if role in (*_SCALES, "transmission"):
                return role
    return ""


def _phase_unit(name: str, phase: np.ndarray) -> str | None:
    """As named, or as the numbers show. Unwrapped radians can pass for degrees."""
    if re.search(r"(?i)deg|°|grad", name):
        return "deg"
    if re.search(r"(?i)rad", name):
        return "rad"
    if np.abs(np.diff(phase)).max(initial=0) > 2.01 * np.pi:
        return "deg"
    return "rad" if np.abs(phase).max() < 2.01 * np.pi else None
