"""Curves ln ρ(s) = Σ_j c_j f_j(s) that account for measured LLR slopes.

A slope equals d ln ρ/ds only up to O(δ²) in the window's width δ. The smooth curves here are
therefore fitted to the windows' own equations, ∫ ds ρ(s) e^(−a s) (s − centre) = 0, which hold
at any width.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from signlab.analysis.coordinate import Coordinate
from signlab.analysis.estimate import Array
from signlab.analysis.slopes import Slopes

Basis = Callable[[Array], Array]
"""Takes points s, and gives the f_j(s) along a new last axis."""

_ITERATIONS = 40
_CLOSEST_KNOTS = 0.4
"""In widths. A window averages over finer structure, so closer knots would only amplify noise."""


@dataclass(frozen=True)
class Curve:
    """A fitted ln ρ, up to a constant.

    Attributes
    ----------
    basis : callable
    coefficients : ndarray
        The c_j.
    samples : ndarray
        Their bootstrap samples, of shape (sample, j).
    chi2 : float
        The misfit of the slopes; infinite if the fit did not settle.
    variances : ndarray or None
        The variance of s that the curve predicts in each window.
    """

    basis: Basis
    coefficients: Array
    samples: Array
    chi2: float = 0.0
    variances: Array | None = None

    def __call__(self, s: Array) -> Array:
        """Return ln ρ(s)."""
        return self.basis(s) @ self.coefficients

    def resampled(self, s: Array) -> Array:
        """Return ln ρ(s) in the first row, and its bootstrap samples in the others."""
        return np.vstack([self.coefficients, self.samples]) @ self.basis(s).T

    def slope(self, s: Array, step: Array) -> Array:
        """Return d ln ρ/ds by a central difference."""
        return (self(s + step) - self(s - step)) / (2 * step)


def fit(slopes: Slopes, basis: Basis) -> Curve:
    """Solve the windows' equations for the c_j, by weighted Gauss–Newton steps.

    In a window's ensemble the predicted slope exceeds the measured one by ⟨s − centre⟩/Var(s),
    and moves with c_j by Cov(s, f_j)/Var(s).
    """
    nodes, weights = slopes.quadrature
    offsets = nodes - slopes.centers[:, None]
    functions = basis(nodes) - basis(slopes.centers)[:, None, :]
    scale = slopes.steady_error

    def linearised(log_weight: Array) -> tuple[Array, Array, Array]:
        p = weights * np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        mean = (p * offsets).sum(axis=1)
        centred = offsets - mean[:, None]
        variance = (p * centred**2).sum(axis=1) + 1e-12 * slopes.widths**2
        jacobian = np.einsum("wn,wnj->wj", p * centred, functions) / variance[:, None]
        weighted = jacobian / scale[:, None]
        norms = np.linalg.norm(weighted, axis=0) + 1e-300
        return np.linalg.pinv(weighted / norms) / norms[:, None] / scale, mean / variance, variance

    response, _, _ = linearised(np.zeros_like(nodes))
    coefficients = response @ slopes.mean
    first = Curve(basis, coefficients, coefficients + slopes.shifts @ response.T, np.inf)
    errors = np.linalg.norm(response * scale, axis=1)
    for _ in range(_ITERATIONS):
        log_weight = functions @ coefficients - slopes.mean[:, None] * offsets
        response, misfit, variances = linearised(log_weight)
        change = response @ misfit
        coefficients = coefficients - change
        if np.all(np.abs(change) <= 1e-3 * errors):
            samples = coefficients + slopes.shifts @ response.T
            return Curve(basis, coefficients, samples, np.sum((misfit / scale) ** 2), variances)
    return first


def spline(slopes: Slopes, thinning: int = 1) -> Curve:
    """Fit a curve whose derivative is a cubic spline, with a knot at every `thinning`-th centre."""
    coordinate = Coordinate(slopes.variable)
    knots = _knots(slopes)
    knots = knots[np.linspace(0, len(knots) - 1, -(-len(knots) // thinning)).round().astype(int)]
    values = np.eye(len(knots))
    if slopes.even:
        knots, values = np.r_[-knots[::-1], knots], np.vstack([-values[::-1], values])
    elif len(knots) == 1:
        return fit(slopes, lambda s: s[..., None])
    u = coordinate(knots)
    derivative = make_interp_spline(u, values, min(3, len(knots) - 1))
    integral = derivative.antiderivative()

    def basis(s: Array) -> Array:
        # Further than one knot spacing outside, go on straight rather than as a cubic.
        place = coordinate(s)
        near = np.clip(place, 2 * u[0] - u[1], 2 * u[-1] - u[-2])
        return integral(near) + derivative(near) * (place - near)[..., None]

    return fit(slopes, basis)


def _knots(slopes: Slopes) -> Array:
    """Return the centres, without those that crowd each other; for an even ρ, the positive ones."""
    places = np.abs(slopes.centers) if slopes.even else slopes.centers
    order = np.argsort(places)[::-1]
    knots = [places[order[0]]]
    for place, room in zip(places[order], _CLOSEST_KNOTS * slopes.widths[order], strict=True):
        if knots[-1] - place >= room and not (slopes.even and 2 * place < room):
            knots.append(place)
    if not slopes.even and len(knots) > 1:
        knots[-1] = places.min()
    return np.array(knots[::-1])


def even_polynomial(slopes: Slopes, order: int) -> Curve:
    """Fit Σ_{j=1..order} c_j (s/s_max)^(2j). It can be evaluated at complex s."""
    powers = 2 * np.arange(1, order + 1)
    return fit(slopes, lambda s: (s[..., None] / slopes.span[1]) ** powers)


def piecewise(slopes: Slopes) -> Curve:
    """Join straight pieces of the measured slopes, as the paper does: right up to O(δ²)."""
    if slopes.even:
        slopes = slopes.subset(slopes.centers * slopes.centers[np.argmax(abs(slopes.centers))] > 0)
    sign = np.sign(slopes.centers[0]) if slopes.even else 1.0
    middles = (slopes.centers[1:] + slopes.centers[:-1]) / 2
    starts, ends = np.r_[-np.inf, middles], np.r_[middles, np.inf]

    def basis(s: Array) -> Array:
        folded = sign * np.abs(s) if slopes.even else s
        return np.clip(folded[..., None], starts, ends) - slopes.centers

    return Curve(basis, slopes.mean, slopes.mean + slopes.shifts)
