"""Sampling Student-t shocks e given linear constraints A e = w, by importance sampling.

A t shock is normal with a random variance λ. Given the variances, w is normal and e can be drawn
exactly, so only the variances need importance weights. In a bubble w is far out, and almost all
the probability lies with a few shocks being huge. The proposal is therefore a mixture: besides the
prior it has one component for each plausible set of huge shocks, which draws their variances
from the law they would have, had those shocks been seen.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._laws import student_log_density
from .._types import FloatArray

_ORDINARY_VARIANCE = 2.0  # Stands in for the other shocks while huge ones are located.
_HUGE = 3.0
_MOST_HUGE_AT_ONCE = 4
# The width of the beam and the number of components: as a rule, and if those cover too little.
_USUAL_SEARCH, _WIDE_SEARCH = (12, 200), (150, 1000)
_MOST_SETS = 250_000
ENOUGH_COVERAGE = 0.9
_NEGLECTED_MASS = 1e-4
_PILOT_DRAWS = 4000


@dataclass(frozen=True)
class _Components:
    """Row c lists the places and sizes of component c's huge shocks; a size of 0 is padding."""

    places: NDArray[np.intp]
    sizes: FloatArray
    coverage: float  # Roughly, their share of the probability of all sets.


class ShockSampler:
    """Draws unit shocks given `loadings` @ shocks = `target`. The last `normal` are Gaussian."""

    def __init__(
        self,
        loadings: FloatArray,
        target: FloatArray,
        df: float,
        normal: int,
        rng: np.random.Generator,
    ) -> None:
        root = np.linalg.qr(loadings.T).R.T
        self._loadings, self._target = (
            np.linalg.solve(root, loadings),
            np.linalg.solve(root, target),
        )
        self._df, self._heavy, self._rng = df, loadings.shape[1] - normal, rng
        self._components, self._shares = self._locate_huge_shocks(*_USUAL_SEARCH)
        if self.coverage < ENOUGH_COVERAGE:
            beam, most = _WIDE_SEARCH
            beam = max(min(beam, _MOST_SETS // self._heavy), _USUAL_SEARCH[0])
            self._components, self._shares = self._locate_huge_shocks(beam, most)
        if len(self._shares) > 1:
            self._adapt()

    @property
    def coverage(self) -> float:
        """Roughly, the share of the probability that the draws can reach."""
        return self._components.coverage

    def draw(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Shocks, one column for each draw, and their unnormalised log weights."""
        variances, log_proposal, _ = self._propose(count)
        covariances, log_likelihood = self._likelihood(variances)
        shocks = np.sqrt(variances) * self._rng.standard_normal(variances.shape)
        gaps = self._target[:, None] - self._loadings @ shocks
        shocks += variances * (self._loadings.T @ _solve_each(covariances, gaps))
        return shocks, log_likelihood - log_proposal

    def _propose(self, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Variances, the log of proposal over prior, and each component's part in that."""
        df, rng, (places, sizes) = (
            self._df,
            self._rng,
            (self._components.places, self._components.sizes),
        )
        variances = df / np.maximum(rng.chisquare(df, (self._loadings.shape[1], count)), 1e-60)
        variances[self._heavy :] = 1
        strata = (np.arange(count) + rng.random()) / count
        chosen = np.minimum(self._shares.cumsum().searchsorted(strata), len(places) - 1)
        for place, size in zip(places[chosen].T, sizes[chosen].T, strict=True):
            draws = np.flatnonzero(size)
            variances[place[draws], draws] = (df + size[draws] ** 2) / rng.chisquare(
                df + 1, len(draws)
            )
        parts = np.repeat(np.log(self._shares)[:, None], count, axis=1)
        for place, size in zip(places.T, sizes.T, strict=True):
            used = np.flatnonzero(size)
            seen, variance = size[used, None], variances[place[used]]
            parts[used] -= (
                seen**2 / variance + np.log(2 * math.pi * variance)
            ) / 2 + student_log_density(seen, df)
        largest = parts.max(axis=0)
        parts = np.exp(parts - largest)
        total = parts.sum(axis=0)
        return variances, largest + np.log(total), parts / total

    def _likelihood(self, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The covariance of the target under each draw, and its log density."""
        size = len(self._target)
        products = (self._loadings[:, None] * self._loadings).reshape(size * size, -1)
        covariances = (variances.T @ products.T).reshape(-1, size, size)
        if size > 1:  # One huge variance would otherwise make the matrix singular in float64.
            covariances += (
                1e-14 * np.trace(covariances, axis1=1, axis2=2)[:, None, None] * np.eye(size)
            )
        targets = np.broadcast_to(self._target[:, None], (size, len(covariances)))
        distances = self._target @ _solve_each(covariances, targets)
        volumes = np.linalg.slogdet(covariances)[1] if size > 1 else np.log(covariances[:, 0, 0])
        return covariances, -(distances + volumes) / 2

    def _adapt(self) -> None:
        """Moves the mixture's shares towards the components that a pilot run finds useful."""
        count = max(min(_PILOT_DRAWS, 10**6 // self._loadings.shape[1]), 100)
        variances, log_proposal, parts = self._propose(count)
        log_weights = self._likelihood(variances)[1] - log_proposal
        useful = parts @ np.exp(log_weights - log_weights.max())
        self._shares = 0.3 * self._shares + 0.7 * useful / useful.sum()

    def _locate_huge_shocks(self, beam_width: int, most: int) -> tuple[_Components, FloatArray]:
        """A beam search over sets of shocks, scored by a Laplace approximation of their mass."""
        constraints, length = len(self._loadings), self._heavy
        width = min(constraints, _MOST_HUGE_AT_ONCE)
        beam = np.zeros((1, 0), dtype=np.intp)
        places, sizes = [np.zeros((1, width), dtype=np.intp)], [np.zeros((1, width))]
        masses = [np.array([-self._target @ self._target / (2 * _ORDINARY_VARIANCE)])]
        for size in range(1, width + 1):
            grown = np.column_stack(
                (beam.repeat(length, axis=0), np.tile(np.arange(length), len(beam)))
            )
            sets = np.unique(np.sort(grown, axis=1), axis=0)
            sets, fitted, mass = self._assess(sets[(np.diff(sets, axis=1) > 0).all(axis=1)])
            beam = sets[np.argsort(-mass)[:beam_width]]
            places.append(np.pad(sets, ((0, 0), (0, width - size))))
            sizes.append(np.pad(fitted, ((0, 0), (0, width - size))))
            masses.append(mass)
        mass = np.concatenate(masses)
        order = 1 + np.argsort(-mass[1:])[: max(most, length)]
        # The approximation is rough, so the masses are flattened before use.
        shares = np.exp(0.7 * (mass[order] - mass.max()))
        order, shares = order[shares > _NEGLECTED_MASS], shares[shares > _NEGLECTED_MASS]
        prior = max(math.exp(0.7 * (mass[0] - mass.max())), 0.15 * shares.sum())
        order, shares = np.append(0, order), np.append(prior, shares)
        kept_places, kept_sizes = np.concatenate(places)[order], np.concatenate(sizes)[order]
        best = mass[order].argmax()
        found = float(np.exp(mass[order] - mass.max()).sum())
        coverage = found / self._rival_mass(kept_places[best][kept_sizes[best] != 0], mass.max())
        return _Components(kept_places, kept_sizes, coverage), shares / shares.sum()

    def _rival_mass(self, best: NDArray[np.intp], peak: float) -> float:
        """That of all sets as large as the `best`, over its own, if each shock moves freely."""
        total = 1.0
        for slot in range(len(best)):
            sets = np.tile(best, (self._heavy, 1))
            sets[:, slot] = np.arange(self._heavy)
            total *= max(float(np.exp((self._assess(sets)[2] - peak).clip(max=50)).sum()), 1.0)
        return total

    def _assess(self, sets: NDArray[np.intp]) -> tuple[NDArray[np.intp], FloatArray, FloatArray]:
        """The sets whose shocks would all be clearly huge, those shocks, and the log masses."""
        columns = self._loadings.T[sets]
        lengths = np.linalg.norm(columns, axis=2)
        columns = columns / np.maximum(lengths, 1e-150)[:, :, None]
        grams = columns @ columns.transpose(0, 2, 1)
        usable = (np.linalg.det(grams) > 1e-10) & (lengths > 1e-30).all(axis=1)
        sets, columns, lengths, grams = (
            sets[usable],
            columns[usable],
            lengths[usable],
            grams[usable],
        )
        inverses = np.linalg.inv(grams)
        scaled = np.einsum("cij,cj->ci", inverses, columns @ self._target)
        misfit = ((self._target - np.einsum("ci,cij->cj", scaled, columns)) ** 2).sum(axis=1)
        fitted, spreads = scaled / lengths, np.einsum("cii->ci", inverses) * _ORDINARY_VARIANCE
        volume = (
            np.log(2 * math.pi * _ORDINARY_VARIANCE / lengths**2).sum(axis=1)
            - np.linalg.slogdet(grams)[1]
        )
        mass = (
            student_log_density(fitted, self._df).sum(axis=1)
            + (volume - misfit / _ORDINARY_VARIANCE) / 2
        )
        clear = ((np.abs(fitted) > _HUGE) & (scaled**2 > 2 * spreads)).all(axis=1)
        return sets[clear], fitted[clear], mass[clear]


def _solve_each(matrices: FloatArray, columns: FloatArray) -> FloatArray:
    if len(columns) == 1:
        return np.asarray(columns / matrices[:, 0, 0])
    return np.asarray(np.linalg.solve(matrices, columns.T[:, :, None])[:, :, 0].T, dtype=np.float64)
