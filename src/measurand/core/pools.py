"""Sums of powers of the contributions to a result, from which dof and added bounds follow."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np

from .pairs import Scale, cached, covariance_of, has_independent_steps, scale_of, whiten
from .sources import Base, Source
from .sparse import Sparse
from .stages import Prefix, Rows, Stage, is_flat, sources_of
from .terms import Form, Term, disjoint, written_out
from .types import Field, Floats, Shape, pick, spread, times


def student(dof: Any, p: float) -> Any:
    """The t quantile that covers a central probability p."""
    from scipy.special import ndtri, stdtrit

    tail = (1 - p) / 2
    return -np.where(np.isinf(dof), ndtri(tail), stdtrit(dof, tail))


def truncated(dof: Any) -> Any:
    """The next lower integer (GUM G.4.1), except where that would be zero."""
    return np.where(dof < 1, dof, np.floor(dof))


class PowerSum(NamedTuple):
    """Σ t(p, f) · |contribution|^power / f^dof_power, over pools with f degrees of freedom.

    Only u has pools. For the other scales each element of a source counts by itself.
    """

    scale: Scale
    power: int
    dof_power: int = 0
    p: float | None = None
    truncate: bool = False

    def weight(self, dof: Field) -> Any:
        if self.truncate:
            dof = truncated(dof)
        if self.p is not None:
            return student(dof, self.p)
        return np.divide(1.0, dof) ** self.dof_power if self.dof_power else 1.0

    def counts(self, source: Source) -> bool:
        return bool(np.any(scale_of(source, self.scale))) and (
            not self.dof_power or bool(np.any(source.dof < np.inf))
        )

    def is_pooled(self, source: Source) -> bool:
        return self.scale == "u" and source.pool is not None

    def of(self, form: Form) -> Floats:
        """The sum for each element."""
        shape = form.value.shape
        total = np.zeros(shape)
        with np.errstate(all="ignore"):
            terms = disjoint([term for term in form.terms if self._any_counts(term.base)])
            for related in self._unrelated_sets(terms):
                total += self._of_related(related, shape)
        return total

    def _unrelated_sets(self, terms: list[Term]) -> list[list[Term]]:
        """The terms in sets that share no source or pool, so that their sums simply add."""
        sets: list[tuple[set[str], list[Term]]] = []
        for term in terms:
            names, members = set(self._pools_of(term.base) | sources_of(term.base)), [term]
            for other in [other for other in sets if not names.isdisjoint(other[0])]:
                sets = [kept for kept in sets if kept is not other]
                names, members = names | other[0], other[1] + members
            sets.append((names, members))
        return [members for _, members in sets]

    def _pools_of(self, base: Base) -> set[str]:
        return {cast(str, source.pool) for source in sources_of(base) if self.is_pooled(source)}

    def _of_related(self, terms: list[Term], shape: Shape) -> Any:
        stages = [term for term in terms if isinstance(term.base, Stage)]
        direct = [term for term in terms if isinstance(term.base, Source)]
        plain = not any(self._pools_of(term.base) for term in terms)
        if plain and len(stages) <= 1 and all(_has_shortcut(term.base) for term in stages):
            total, doubtful = self._by_shortcut(direct, stages[0] if stages else None, shape)
        else:
            total, doubtful = np.zeros(shape), np.ones(shape, bool)
        for at, flat in written_out(terms, shape, np.flatnonzero(doubtful)):
            total.reshape(-1)[at] = self._over_rows(flat)
        return total

    def _any_counts(self, base: Base) -> bool:
        if isinstance(base, Stage):
            return bool(cached(base, ("counts", self), lambda: any(map(self.counts, base.sources))))
        return self.counts(cast(Source, base))

    def _by_shortcut(self, direct: list[Term], long: Term | None, shape: Shape) -> tuple[Any, Any]:
        """The sum over the one stage, mended at the source elements that are also direct."""
        total = np.zeros(shape)
        if long is not None:
            stage = cast(Stage, long.base)
            sums = pick(cached(stage, self, lambda: self._over_stage(stage)), long.index)
            factor = np.abs(long.coef) ** self.power
            total += times(factor, sums)
        first = total.copy()
        for base, coef, index in direct:
            source = cast(Source, base)
            size, weight = pick(scale_of(source, self.scale), index), self.weight(source.dof)
            weight = weight if np.ndim(weight) == 0 else pick(weight, index)
            overlap = None if long is None else covariance_of(long.base, source, "unit")
            if long is not None and overlap is not None:
                through = times(long.coef, overlap(long.index, index))
                total -= times(np.abs(times(through, size)) ** self.power, weight)
                coef = coef + through
            total += times(np.abs(times(coef, size)) ** self.power, weight)
        if long is None:
            return total, False
        # Digits are lost where the mending cancels, or where a power leaves the range of floats.
        lost = (total < 1e-6 * first) | (factor > 1e200) | ((sums > 1e200) & (long.coef != 0))
        return total, spread(lost & np.isfinite(long.coef), shape)

    def _over_stage(self, stage: Stage) -> Floats:
        if isinstance(stage, Prefix):
            return stage.accumulate(self._over_rows(cast(Rows, stage.bases[0])))
        return self._over_rows(cast(Rows, stage))

    def _over_rows(self, flat: Rows) -> Floats:
        white = whiten(flat, self.scale)
        matrix = white.matrix
        sources = cast("tuple[Source, ...]", white.bases)
        dof: Any = white.field(lambda source: source.dof)
        sizes = np.abs(matrix.data)
        if any(map(self.is_pooled, sources)):
            # A pool's entries move to one column of its own, where their squares add up.
            pools = {source.pool: source.dof for source in sources if source.pool is not None}
            numbers = {pool: k for k, pool in enumerate(pools)}
            pool = np.array([numbers.get(s.pool or "", -1) for s in sources])
            pool = pool[white.owners(matrix.indices)]
            inside = pool >= 0
            shape = (white.size, len(pools))
            joint = Sparse.from_entries(
                matrix.rows()[inside], pool[inside], sizes[inside] ** 2, shape
            )
            weights = spread(self.weight(np.array([*pools.values()])), shape[1:])[joint.indices]
            pooled = joint.reduce_rows(times(joint.data ** (self.power / 2), weights))
            sizes[inside] = 0.0
        else:
            pooled = 0.0
        return cast(
            "Floats", pooled + matrix.reduce_rows(times(sizes**self.power, self.weight(dof)))
        )


def _has_shortcut(stage: Base) -> bool:
    if isinstance(stage, Prefix):
        return is_flat(stage.bases[0]) and has_independent_steps(stage, "unit")
    return is_flat(stage)
