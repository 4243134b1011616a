"""The offset, slope and temperature slope that bring the means of still windows nearest to the unit sphere.

Departure from van Hees et al. (2014): the paper repeats a regression onto each point's nearest place on the sphere.
Gauss-Newton steps on the distance from the sphere seek the same optimum in a few iterations, and show when the points
cannot fix it.
"""

from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.settings import Calibration

# Points further than this from the sphere count for less, so that a few odd windows cannot pull the fit.
_FULL_WEIGHT_G = 0.01
_MOST_ITERATIONS = 50
# The search ends when no coefficient moves by this much, or when one has run away beyond the next.
_SETTLED_CHANGE = 1e-8
_RUNAWAY_VALUE = 10
# The most that a coefficient may move for each unit of error in the distinct orientations.
_MOST_SENSITIVITY = 10.0
# Points are distinct orientations if they differ by about a tenth of 1 g, or by about one SD of temperature.
_CELLS_PER_G = 10
# No working sensor is further off than these.
_MOST_OFFSET_G = 0.5
_MOST_SLOPE_ERROR = 0.3
_STORED_DECIMALS = 7

# The terms of the model, in the order of the rows of its coefficients.
_OFFSET, _SLOPE, _TEMPERATURE = 0, 1, 2


class _Solution(NamedTuple):
    """Coefficients of shape (terms, 3), and how each point's distance from the sphere changes with each of them."""

    values: Floats
    jacobian: Floats


def fit_to_sphere(points_g: Floats, temperature_c: Floats | None) -> Calibration | None:
    """The best coefficients for points of shape (points, 3). None if the points leave them open, or they are absurd.

    Without temperatures, the temperature slope is 0.
    """
    terms = [np.ones_like(points_g), points_g]
    reference_c = 0.0
    temperature_sd_c = 1.0
    warmth = np.zeros(len(points_g))  # in SDs, which keeps the three terms alike in size
    if temperature_c is not None:
        reference_c = round(float(temperature_c.mean()), 2)
        temperature_sd_c = float(temperature_c.std())
        warmth = (temperature_c - reference_c) / temperature_sd_c
        terms.append(np.repeat(warmth[:, None], 3, axis=1))

    solution = _least_squares(np.stack(terms, axis=1))
    if not _is_fixed(solution, points_g, warmth):
        return None
    offset_g = solution.values[_OFFSET]
    slope = solution.values[_SLOPE]
    if np.abs(offset_g).max() > _MOST_OFFSET_G or np.abs(slope - 1).max() > _MOST_SLOPE_ERROR:
        return None
    slope_temp_g_per_c = np.zeros(3) if temperature_c is None else solution.values[_TEMPERATURE] / temperature_sd_c
    return Calibration(
        offset_g=_rounded(offset_g),
        slope=_rounded(slope),
        slope_temp_g_per_c=_rounded(slope_temp_g_per_c),
        reference_temp_c=reference_c,
    )


def _least_squares(design: Floats) -> _Solution:
    """The reweighted least-squares solution for a design of shape (points, terms, 3), starting from no correction."""
    point_count, term_count, _ = design.shape
    values = np.zeros((term_count, 3))
    values[_SLOPE] = 1
    for _ in range(_MOST_ITERATIONS):
        calibrated_g = np.einsum("ntk,tk->nk", design, values)
        length_g = np.maximum(np.linalg.norm(calibrated_g, axis=1), 1e-9)
        direction = calibrated_g / length_g[:, None]
        jacobian = (design * direction[:, None]).reshape(point_count, -1)
        weights = _FULL_WEIGHT_G / np.maximum(np.abs(length_g - 1), _FULL_WEIGHT_G)
        weighted = jacobian * weights[:, None]
        change = np.linalg.lstsq(weighted.T @ jacobian, weighted.T @ (1 - length_g), rcond=1e-12)[0]
        values += change.reshape(values.shape)
        if np.abs(change).max() < _SETTLED_CHANGE or np.abs(values).max() > _RUNAWAY_VALUE:
            break
    return _Solution(values, jacobian)


def _is_fixed(solution: _Solution, points_g: Floats, warmth: Floats) -> bool:
    """Whether the distinct orientations pin down every coefficient.

    A night in one posture is one orientation, however many windows it fills.
    """
    cells = np.rint(np.column_stack([points_g * _CELLS_PER_G, warmth])).clip(-99, 99)
    cell_numbers = cells @ [1, 200, 200**2, 200**3]
    _, one_from_each_cell = np.unique(cell_numbers, return_index=True)
    if len(one_from_each_cell) < solution.values.size:
        return False
    singular_values = np.linalg.svd(solution.jacobian[one_from_each_cell], compute_uv=False)
    return bool(singular_values[-1] > 1 / _MOST_SENSITIVITY)


def _rounded(values: Floats) -> tuple[float, float, float]:
    """A coefficient of each axis as it is stored, so that a stored calibration gives the same results again."""
    x, y, z = np.round(values, _STORED_DECIMALS).tolist()
    return x, y, z
