"""What `squic.prepare` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from squic._base.context import open_context
from squic._data.observations import Observations
from squic._data.rows import DerivedRows, dense

if TYPE_CHECKING:
    import pandas


class Prepared:
    """Data that `prepare` has made ready. It goes wherever Y does, and `rowvar` has no effect on it.

    Attributes
    ----------
    names : list or None
        The variables.
    n_samples : int
        The samples that are left. Whole weights count as repeats.
    degrees_of_freedom : int
        `n_samples` less one for the mean, and one for each independent column of the covariates.
    transform : str or None
        As given.
    """

    __module__ = "squic"

    def __init__(self, observations: Observations) -> None:
        self._observations = observations

    @property
    def names(self) -> list[Hashable] | None:
        return self._observations.names

    @property
    def n_samples(self) -> int:
        return self._observations.count

    @property
    def degrees_of_freedom(self) -> int:
        return self._observations.degrees_of_freedom

    @property
    def transform(self) -> str | None:
        return self._observations.transform

    def to_frame(self) -> pandas.DataFrame:
        """The transformed values less the covariates, as a dense table with a row for each sample.

        Gaps are NaN. Weights are not applied, and ordinal data keeps its levels.
        """
        import pandas

        held = self._observations
        with open_context() as context:
            values = dense(held.values, context)
            if held.covariates is not None and held.ordinal is None:
                values = dense(DerivedRows(values, held.adjusted, held.shape[1]), context)
        return pandas.DataFrame(values.T, index=held.sample_names, columns=held.names, copy=False)

    def __repr__(self) -> str:
        return (
            f"Prepared(variables={self._observations.shape[0]}, n_samples={self.n_samples}, "
            f"degrees_of_freedom={self.degrees_of_freedom}, transform={self.transform!r})"
        )

    def __getstate__(self) -> dict[str, Any]:
        """Plain arrays, so that a pickle names nothing private."""
        state = {field.name: getattr(self._observations, field.name) for field in fields(Observations)}
        if isinstance(state["values"], DerivedRows):
            with open_context() as context:
                state["values"] = dense(state["values"], context)
        return state | {"untransformed": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._observations = Observations(**state)
