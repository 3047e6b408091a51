"""How accurately each stage must work. All errors are in units where W has a unit diagonal."""

from __future__ import annotations

import numpy as np

from squic._solver.free_set import Point
from squic._solver.problem import Problem

# The target. A residual that is not small beside the penalty, or beside a conditional variance, says little
# about the graph, or about Θ.
_SMALL = 0.1  # the size of either, below which the target falls with it
_FINEST_TARGET = 1e-11  # near what rounding leaves of W

# The direction. An inner error of the order of the squared residual keeps the convergence quadratic.
_FORCING = 0.2  # the most of the residual that a direction may leave
_LAST_DIRECTION = 0.3  # of the target: enough for the next test to pass
_FIRST_SWEEPS, _MORE_SWEEPS = 3, 2  # early models are poor, so the sweeps grow with the iterations

# The inverse. The error of a refined entry goes with the square of the drop tolerance.
_FIRST_INVERSE_DROP = 1e-2
_FINEST_DROP = 1e-14  # below this, nothing is dropped but rounding
_TRUSTED = 0.2  # of the residual: the most uncertainty with which a gradient is used
_PLANNED = 0.05  # of the next residual: the uncertainty to aim at, so that W is seldom made twice
_NEXT_RESIDUAL = 0.1  # the most of a residual that is expected to outlast a step

# The factor.
_FIRST_FACTOR_DROP = 1e-3
SAFE_TO_DROP = 0.5  # in all: less cannot hide that a matrix is indefinite, while no entry of W passes 1
_OF_DECREASE = 0.1  # the error of a logdet in the line search, beside the predicted decrease
_FINEST_IN_SEARCH = 1e-3  # at a decrease below 0.01, self-concordance vouches for the full step
_CERTIFIED = 1e-10  # the error of the final logdet, for each variable

# Tightening either drop tolerance.
_MARGIN = 0.3  # aim this far inside the bound, since an error follows its tolerance only roughly
_LARGEST_INVERSE_CUT, _LARGEST_FACTOR_CUT = 1e-2, 1e-3  # at one time, since fill can jump


class Accuracy:
    """The rules for one run, and its two drop tolerances, which follow the residual down."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self.inverse_drop, self.factor_drop = _FIRST_INVERSE_DROP, _FIRST_FACTOR_DROP

    def target(self, largest_theta: float) -> float:
        """The residual to stop at: `tol`, and less where the penalty or a conditional variance is small."""
        finest = min(self._problem.lowest_penalty, 1 / largest_theta)
        return max(self._tol * min(1.0, finest / _SMALL), min(self._tol, _FINEST_TARGET))

    def target_at(self, point: Point) -> float:
        return self.target(float(point.theta.max()))

    def of_direction(self, point: Point) -> float:
        """The largest subgradient that the model may be left with."""
        return max(min(_FORCING, point.residual) * point.residual, _LAST_DIRECTION * self.target_at(point))

    @staticmethod
    def most_sweeps(iteration: int) -> int:
        return _FIRST_SWEEPS + _MORE_SWEEPS * iteration

    @property
    def of_factor_to_invert(self) -> float:
        return self.inverse_drop * self._problem.p

    @staticmethod
    def of_logdet_in_search(predicted: float) -> float:
        return min(max(-_OF_DECREASE * predicted, _FINEST_IN_SEARCH), SAFE_TO_DROP)

    @property
    def of_final_logdet(self) -> float:
        return _CERTIFIED * self._problem.p

    def accepts_gradient(self, point: Point) -> bool:
        """If not, W must be made again. Either way `inverse_drop` is then right for the next W."""
        target = self.target_at(point)
        too_coarse = np.sqrt(point.uncertainty / (_TRUSTED * max(min(point.residual, 1), target)))
        # Where only the doubt about W keeps the run from ending, a finer W is cheaper than another step.
        if point.residual <= target < point.oversight or point.bound > target > 2 * point.residual:
            too_coarse = max(too_coarse, 2)
        if too_coarse > 1 and self.tighten_inverse(max(_MARGIN / too_coarse, _LARGEST_INVERSE_CUT)):
            return False
        expected = max(min(point.residual / 3, _NEXT_RESIDUAL) * point.residual, target)
        self.tighten_inverse(min(1.0, np.sqrt(_PLANNED * expected / max(point.uncertainty, 1e-300))))
        return True

    def tighten_inverse(self, cut: float = _LARGEST_INVERSE_CUT) -> bool:
        """False if nothing was being dropped any more."""
        could = self.inverse_drop > _FINEST_DROP
        self.inverse_drop = max(self.inverse_drop * cut, _FINEST_DROP)
        return could

    def tighten_factor(self, dropped: float, allowed: float, margin: float = _MARGIN) -> None:
        self.factor_drop *= max(margin * allowed / dropped, _LARGEST_FACTOR_CUT)
