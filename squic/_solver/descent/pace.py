"""How each sweep of block descent is done, from how the earlier ones went."""

from __future__ import annotations

from math import inf, isfinite, sqrt

ROUGH = 0.02  # the share of its error that a lasso may keep, since the next sweep will move it anyway

_LASSO_SHARE = 0.005  # of the last change: the tolerance of each lasso
_LARGEST_CHANGE = 0.1  # to take that share of
_SETTLING = 1e-3  # a change above which the graph still moves, so that it pays to foresee who will enter

_FIRST_RELAXATION, _MOST_RELAXATION = 1.15, 1.9
_TOO_SLOW = 0.7  # a rate this far, in logarithms, from the best of a relaxation shows that it is too low
_PATIENCE = 4  # sweeps without a smaller change
_PROGRESS = 0.97


class Pace:
    """Over-relaxation, tuned by Young's rule, and the tolerances that follow the change down.

    Each sweep relaxes an entry of W twice, in its row's turn and in its column's. So with a factor ω the
    change falls at best by (ω − 1)² a sweep, and a slower fall tells what ω would be best.
    """

    def __init__(self, lanes: int, building: bool, scale: float) -> None:
        """`scale` is at most 1, and smaller where the penalty is."""
        self.lanes, self.building, self.relaxation = lanes, building, 1.0
        self.stalled = False
        self._largest, self._most_relaxation = _LARGEST_CHANGE * scale, _MOST_RELAXATION
        self._changes: list[float] = []
        self._since_tuned = 0

    @property
    def change(self) -> float:
        return self._changes[-1] if self._changes else inf

    @property
    def tolerance(self) -> float:
        return _LASSO_SHARE * min(self.change, self._largest)

    @property
    def foresee(self) -> bool:
        return self.change > _SETTLING

    @property
    def error(self) -> float:
        """A guess at how far W still has to go."""
        rate = min(self._rate(), 0.5)  # slower descents are over-relaxed, and circle the optimum
        return self.change * rate / (1 - rate)

    def observe(self, change: float) -> None:
        self._changes.append(change)
        self._since_tuned += 1
        self.building = False
        recent, earlier = self._changes[-_PATIENCE:], self._changes[:-_PATIENCE]
        if len(earlier) > 1 and not min(recent) < _PROGRESS * min(earlier[-_PATIENCE:]):
            self._retreat()
        elif self.relaxation == 1:
            if len(self._changes) > 1 and change < _LARGEST_CHANGE:
                self._tune(_FIRST_RELAXATION)
        elif self._since_tuned > 1 and (self.relaxation - 1) ** (2 * _TOO_SLOW) < (rate := self._rate()) < 1:
            jacobi = (sqrt(rate) + self.relaxation - 1) ** 2 / (sqrt(rate) * self.relaxation**2)
            self._tune(min(2 / (1 + sqrt(1 - jacobi)), 1 + self.relaxation / 2 - 0.1))

    def restart(self) -> None:
        """The problem or W has changed under the descent, so earlier changes say nothing of later ones."""
        self._changes, self._since_tuned, self.stalled = [max(self.change, 2 * _SETTLING)], 0, False

    def _rate(self) -> float:
        if len(self._changes) < 3 or not (isfinite(self._changes[-3]) and self._changes[-3] > 0):
            return 0.5
        return sqrt(self.change / self._changes[-3])

    def _tune(self, relaxation: float) -> None:
        self.relaxation, self._since_tuned = min(max(relaxation, self.relaxation), self._most_relaxation), 0

    def _retreat(self) -> None:
        """To one lane, and then to plain sweeps, which never lower the determinant of a feasible W."""
        self.stalled = self.lanes == 1 and self.relaxation == 1
        if self.lanes == 1:
            self._most_relaxation = 1.0
        self.lanes, self.relaxation = 1, 1.0
        self._changes = self._changes[-1:]
