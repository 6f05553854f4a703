"""Members that the floors above use until they have moved to ``core.problem_of``."""
# mypy: ignore-errors

import numpy as np

from .._checks import of_type


class _Lead:
    def __init__(self, lead):
        vars(self).update(vars(lead), thresholds=lead.thresholds, self_energies=lead.steps)
        self.continued, self.is_open = lead.continued, lead.is_open


class Interim:
    _lead = property(lambda self: _Lead(self._problem.leads[0]))
    _masses = property(lambda self: self._problem.operator.mass)
    _is_line = property(lambda self: self._problem.geometry.is_line)
    _is_complex = property(lambda self: self._problem.operator.is_complex)
    _has_kramers_pairs = property(lambda self: self._problem.has_kramers_pairs)
    _axis_name = property(lambda self: self._problem.axis.name)
    _axis_label = property(lambda self: self._problem.axis.label)
    _length_unit = property(lambda self: self._problem.geometry.unit)
    _site_length = property(lambda self: self._problem.geometry.length)
    _to_energy = property(lambda self: self._problem.axis.to_energy)
    _from_energy = property(lambda self: self._problem.axis.from_energy)
    _axis_per_energy = property(lambda self: self._problem.axis.per_energy)
    _energy_window = property(lambda self: self._problem.axis.window)
    _widened = property(lambda self: self._problem.axis.widened)
    _level_spacing = property(lambda self: self._problem.level_spacing)

    _mass = property(lambda self: getattr(self, "_permittivity", None))
    _lead_mass = property(lambda self: self._ends[0])

    def _indices(self, ranges):
        grid = self._problem.geometry
        return [np.ravel(part) for part in grid.indices(grid.checked_box(ranges))]


def checked_sample(sample):
    from ._sample import Sample

    return of_type(sample, Sample, "wrap a potential as Sample(onsite)")
