"""What a lead is to the sample: a self-energy, a source of waves and a sink for them.

With the amplitudes a coming in, Ψ obeys (E·mass − H − Σ)Ψ = source·a, and the amplitudes going out
are sink·Ψ + direct·a. Each channel carries unit current. Phases refer to the place of the sample's
own last cell, one before the lead's first.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

# Contacts on up to this many rows are remembered, since the next sample often has the same energy.
_REMEMBERED_ROWS, _REMEMBERED = 512, 8


class Contact(NamedTuple):
    """A lead at one real energy, on the rows that it touches."""

    sigma: np.ndarray  # [row, row]
    source: np.ndarray  # [row, incoming channel]
    sink: np.ndarray  # [outgoing channel, row]
    direct: np.ndarray  # [outgoing, incoming]
    # Beside a state that is bound to the lead's end, Σ diverges. ``bordered`` is then the same
    # contact with that state's amplitude kept as a further row, and with no large entry.
    bordered: "Contact | None" = None

    @property
    def channels(self) -> int:
        """How many are open."""
        return len(self.direct)


class Blocks(NamedTuple):
    """A lead in its own sites, as ``necklace.Lead`` takes it; ``coupling`` is [cell, its rows]."""

    cell: np.ndarray
    hopping: np.ndarray
    coupling: np.ndarray
    mass: np.ndarray


class Frame:
    """A basis of channels that varies smoothly with E between two thresholds.

    For the frames of two leads, ``drain.outgoing(contact)† · t · source.incoming(contact)`` keeps
    the norm of t. Apart from poles it is analytic in θ, where E = a + (b − a)·sin²(θ/2), but for a
    factor √sin(θ/2) or √cos(θ/2) for each channel that ``powers`` [channel, end] marks.

    This class serves leads whose own channels are such a basis already.
    """

    is_trivial = True

    def __init__(self, powers: np.ndarray) -> None:
        self.powers = powers

    def incoming(self, contact: Contact) -> np.ndarray:
        """[lead's channel, frame's channel], with orthonormal columns."""
        return np.eye(contact.channels)

    def outgoing(self, contact: Contact) -> np.ndarray:
        """The same for the outgoing channels."""
        return np.eye(contact.channels)


class Terminal(ABC):
    """A semi-infinite lead, attached to these ``rows`` of a sample."""

    blocks: Blocks

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self.remembered: dict[tuple[float, float], Contact] = {}

    def at(self, rows: np.ndarray) -> Self:
        """The same lead on other rows. The two share their work."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), rows=rows)
        return twin

    def contact(self, energy: float, offset: float = 0.0) -> Contact:
        """The lead at ``energy + offset``; a channel right at its threshold counts as closed.

        Giving a threshold and the offset from it keeps digits that their sum would lose.
        """
        if (known := self.remembered.get((energy, offset))) is None:
            known = self._contact(energy, offset)
            if len(self.remembered) >= _REMEMBERED:
                self.remembered.clear()
            if len(self.rows) <= _REMEMBERED_ROWS:
                self.remembered[energy, offset] = known
        return known

    def channels(self, energy: float) -> int:
        """How many channels are open."""
        return self.contact(energy).channels

    def thresholds_around(self, low: float, high: float) -> np.ndarray:
        """The thresholds from ``low`` to ``high``, and the nearest beyond each end."""
        return around(self.thresholds, low, high)

    @property
    @abstractmethod
    def thresholds(self) -> np.ndarray:
        """The energies at which a channel opens or closes, in order."""

    @property
    @abstractmethod
    def bands(self) -> np.ndarray:
        """[range, (bottom, top)], which cover the bands; they may overlap, or span gaps."""

    @abstractmethod
    def _contact(self, energy: float, offset: float) -> Contact: ...

    @abstractmethod
    def slope(self, energy: float) -> Contact:
        """The derivative of ``contact`` by E, with the shape of each mode carried along."""

    @abstractmethod
    def tracks(self, energies: Sequence[float], outgoing: bool) -> Callable[[float], np.ndarray]:
        """For each E, a matrix [channel, track] that follows each channel through energy.

        The first tracks are the channels at the first of ``energies``. The others move away from
        that in small steps, with one just on each side of every threshold; channels that open get
        further tracks.
        """

    @abstractmethod
    def self_energy(self, energy: complex, sheet: float) -> np.ndarray:
        """Σ at a complex energy, continued from the real axis at ``sheet``."""

    @abstractmethod
    def respond(
        self, poles: np.ndarray, sheet: float, faces: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For modes with the values ``faces`` [row, mode] here, at their complex ``poles``:

        Σψ, the flux that leaves through the open channels, and what the lead adds to the norm,
        which is mostly the closed channels' tails.
        """

    @abstractmethod
    def frame(self, ends: tuple[float, float], energy: float) -> Frame:
        """A smooth basis around ``energy``, between the neighbouring thresholds ``ends``."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"remembered": {}}


class Leads:
    """A sample's leads. T is from the first, the source, to the second, the drain."""

    def __init__(self, terminals: Sequence[Terminal]) -> None:
        self._terminals = tuple(terminals)

    def __len__(self) -> int:
        return len(self._terminals)

    def __iter__(self) -> Iterator[Terminal]:
        return iter(self._terminals)

    def __getitem__(self, number: int) -> Terminal:
        return self._terminals[number]

    def contacts(self, energy: float, offset: float = 0.0) -> list[Contact]:
        """Each lead's contact, computed once for twins."""
        made: dict[int, Contact] = {}
        for lead in self:
            if id(lead.remembered) not in made:
                made[id(lead.remembered)] = lead.contact(energy, offset)
        return [made[id(lead.remembered)] for lead in self]

    @cached_property
    def thresholds(self) -> np.ndarray:
        """Of all leads, in order."""
        return _distinct(np.concatenate([lead.thresholds for lead in self]))

    def thresholds_around(self, low: float, high: float) -> np.ndarray:
        """Those from ``low`` to ``high`` and the nearest beyond each end, for less work."""
        parts = [lead.thresholds_around(low, high) for lead in self]
        return around(_distinct(np.concatenate(parts)), low, high)

    @cached_property
    def bands(self) -> np.ndarray:
        """[range, (low, high)]: disjoint ranges, outside which the source has no channel open."""
        bottoms, tops = np.sort(self[0].bands, axis=0).T
        is_gap = bottoms[1:] > tops[:-1]
        return np.column_stack([bottoms[np.append(True, is_gap)], tops[np.append(is_gap, True)]])


def around(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """The sorted ``values`` from ``low`` to ``high``, and the nearest beyond each end."""
    start, stop = np.searchsorted(values, low, "left"), np.searchsorted(values, high, "right")
    return values[max(start - 1, 0) : stop + 1]


def _distinct(values: np.ndarray) -> np.ndarray:
    """Sorted, with one for all that differ by rounding alone."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-np.inf) > 2e-15 * abs(values)]
