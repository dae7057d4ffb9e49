"""Search the schemes with one n and m: all of them, or by exchange from several starts.

There are C(n - 1, m - 1) schemes. Where that is too many, the exchange search moves withdrawals
from one failure to another for as long as a move helps, and then tries pairs of moves. It starts
from simple, usual and random schemes, and last from random changes to the best so far. That gives a
local optimum, which is not proved to be the best.
"""

import math
from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from censura.inference.planning.scores import DURATION, VALUE, Scorer, usual_schemes
from censura.models.arrays import Array

# In the units of `Scorer.effort`, so that a search never depends on the machine's speed.
QUICK, LONGEST, _BUDGET = 2e6, 3e7, 9e6
_STARTS, _RESTARTS = 16, 8
_PAIRS = 600
# Values closer than this are equal but for rounding.
_TIE = 1e-10


class Tried(NamedTuple):
    """The removals (scheme, failure) that a search tried, their scores, and its own account."""

    removed: Array
    scores: Array
    account: str


def scheme_count(n: int, m: int) -> int:
    """Count the schemes with n units and m failures."""
    return math.comb(n - 1, m - 1)


def best_of(scores: Array, limit: float) -> int:
    """Return the row with the least value within the limit; of equal ones, the shortest test."""
    allowed = scores[:, DURATION] <= limit
    if not allowed.any():
        return int(scores[:, DURATION].argmin())
    tied = np.flatnonzero(allowed & (scores[:, VALUE] <= scores[allowed, VALUE].min() * (1 + _TIE)))
    return int(tied[scores[tied, DURATION].argmin()])


def exhaustive(scorer: Scorer) -> Tried:
    """Try every scheme."""
    n, m, count = scorer.n, scorer.m, scheme_count(scorer.n, scorer.m)
    cuts = np.fromiter(chain.from_iterable(combinations(range(1, n), m - 1)), np.int16)
    removed = np.diff(cuts.reshape(count, m - 1), prepend=np.int16(0), append=np.int16(n)) - 1
    return Tried(removed, scorer(removed), f"an exhaustive search of all {count:,} schemes")


def _moves(removed: Array) -> Array:
    """List the moves (from, to, units) that can be made from a scheme.

    If there are many, a move takes only 1, 2 or 3 units, a power of 2, or all that a stage has.
    """
    few = removed.sum() * (removed.size - 1) <= _PAIRS
    sizes = range(1, _PAIRS) if few else (1, 2, 3, *(2**k for k in range(2, 11)))
    moves = [
        (source, target, units)
        for source in np.flatnonzero(removed).tolist()
        for units in sorted({*sizes, int(removed[source])})
        if units <= removed[source]
        for target in range(removed.size)
        if target != source
    ]
    return np.array(moves, dtype=np.int16).reshape(-1, 3)


def _changes(moves: Array, m: int) -> Array:
    """Return what each move adds to the removals, as (move, failure)."""
    changes, rows = np.zeros((len(moves), m), dtype=np.int16), np.arange(len(moves))
    changes[rows, moves[:, 0]], changes[rows, moves[:, 1]] = -moves[:, 2], moves[:, 2]
    return changes


class _Exchange:
    """The state of an exchange search. ``known`` holds the scores of every scheme tried."""

    def __init__(self, scorer: Scorer, limit: float, rng: np.random.Generator) -> None:
        self.scorer, self.limit, self.rng = scorer, limit, rng
        self.known: dict[bytes, Array] = {}
        self._visited: set[bytes] = set()
        self._at_once = int(np.clip(2e5 / scorer.effort, 100, 3000))

    @property
    def spent(self) -> bool:
        """Whether the search has used up its budget of work."""
        return len(self.known) * (self.scorer.effort + 15) > _BUDGET

    def score(self, removed: Array) -> Array:
        keys = [row.tobytes() for row in removed.astype(np.int16)]
        new = {key: row for row, key in enumerate(keys) if key not in self.known}
        self.known.update(zip(new, self.scorer(removed[list(new.values())]), strict=True))
        return np.array([self.known[key] for key in keys])

    def _improvement(self, current: Array, candidates: Array) -> Array | None:
        """Return the best candidate, if it beats the current scheme."""
        if not len(candidates):
            return None
        now, scores = self.score(current[None])[0], self.score(candidates)
        best = best_of(scores, self.limit)
        if now[DURATION] > self.limit:
            better = scores[best, DURATION] < now[DURATION]
        else:
            gains = scores[best, VALUE] < now[VALUE] * (1 - 2 * _TIE)
            better = gains and scores[best, DURATION] <= self.limit
        return candidates[best] if better else None

    @np.errstate(invalid="ignore")  # infinite scores give no forecast, and NaN sorts last
    def _pairs(self, current: Array, moves: Array) -> Array:
        """Return schemes that are two moves away: the most promising, and some at random.

        At a limit on the duration, a move that gains precision may need another that saves time.
        """
        changes = _changes(moves[np.argsort(moves[:, 2], kind="stable")[:_PAIRS]], current.size)
        now = self.score(current[None])[0]
        steps = self.score(current + changes) - now
        first, second = np.triu_indices(len(changes))
        gain, delay = (steps[first, i] + steps[second, i] for i in (VALUE, DURATION))
        value = np.where(now[DURATION] + delay > self.limit, np.inf, gain)
        promising = np.argpartition(value, min(_PAIRS, value.size - 1))[:_PAIRS]
        chosen = np.append(promising, self.rng.integers(value.size, size=_PAIRS))
        candidates = current + changes[first[chosen]] + changes[second[chosen]]
        return candidates[(candidates >= 0).all(axis=1)]

    def _step(self, current: Array) -> Array | None:
        moves = self.rng.permutation(_moves(current))
        for start in range(0, len(moves), self._at_once):
            changes = _changes(moves[start : start + self._at_once], current.size)
            found = self._improvement(current, current + changes)
            if found is not None or self.spent:
                return found
        return self._improvement(current, self._pairs(current, moves)) if len(moves) else None

    def ascent(self, start: Array) -> None:
        """Improve a scheme until no move helps, or it joins the path of an earlier start."""
        current: Array | None = start
        while current is not None and not self.spent:
            if (key := current.astype(np.int16).tobytes()) in self._visited:
                return
            self._visited.add(key)
            current = self._step(current)

    def starts(self) -> list[Array]:
        """Return the best of some simple schemes, then the usual ones, then random ones."""
        n, m = self.scorer.n, self.scorer.m
        usual = np.array(list(usual_schemes(n, m).values()))
        split = np.zeros((min(n - m + 1, 200), m), dtype=np.int64)
        split[:, 0] = np.linspace(0, n - m, len(split)).round()
        split[:, -1] += n - m - split.sum(axis=1)
        simple = np.vstack([(n - m) * np.eye(m, dtype=np.int64), split, usual])
        starts = [simple[best_of(self.score(simple), self.limit)], *usual]
        while len(starts) < _STARTS:
            shares = self.rng.dirichlet(np.full(m, min(2 / m, 1)))
            starts.append(self.rng.multinomial(n - m, shares))
        return starts

    def restarts(self) -> Iterator[Array]:
        """Yield the best scheme so far, each time shaken by a few random moves."""
        for _ in range(_RESTARTS):
            keys, scores = list(self.known), np.array(list(self.known.values()))
            start = np.frombuffer(keys[best_of(scores, self.limit)], dtype=np.int16)
            for _ in range(3):
                if len(moves := _moves(start)):
                    start = start + _changes(self.rng.choice(moves, 1), start.size)[0]
            yield start


def exchange(scorer: Scorer, limit: float, rng: np.random.Generator) -> Tried:
    """Move withdrawals between stages, from several starts, for as long as that helps."""
    search, finished = _Exchange(scorer, limit, rng), 0
    for start in chain(search.starts(), search.restarts()):
        search.ascent(start)
        if search.spent:
            break
        finished += 1
    removed = np.frombuffer(b"".join(search.known), dtype=np.int16).reshape(-1, scorer.m)
    starts = f"from {finished} starts" if finished > 1 else "that stopped at its limit of work"
    account = f"an exchange search {starts}, which tried {len(removed):,} schemes"
    return Tried(removed, np.array(list(search.known.values())), account)
