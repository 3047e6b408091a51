"""The graphs in whatever was passed, and what they record of how they were made."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from squic._base.names import counted
from squic._fitting.estimate import Estimate
from squic._fitting.result import Fit
from squic._models.joint.comparison import Comparison
from squic._penalty.penalty import Penalty

_CRITERIA = {"ebic": "EBIC", "cv": "cross-validation", "stars": "StARS"}


@dataclass
class Results:
    graphs: list[Estimate]
    labels: list[str]  # for the menu
    origins: list[Any]  # the selections and estimators that held the graphs

    @classmethod
    def of(cls, result: Any) -> Results:
        result = _each_set(result) if isinstance(result, Comparison) else result
        is_several = isinstance(result, list | tuple | Mapping)
        origins = list(result.values() if isinstance(result, Mapping) else result) if is_several else [result]
        graphs = [_graph_in(origin) for origin in origins]
        if not graphs:
            raise ValueError("result holds no graph")
        if any(
            graph.precision.shape != graphs[0].precision.shape or graph.names != graphs[0].names
            for graph in graphs
        ):
            raise ValueError("several graphs on one page must have the same variables")
        labels = list(map(str, result)) if isinstance(result, Mapping) else _labels(graphs)
        return cls(graphs, labels, origins)

    def notes(self) -> list[str]:
        """A line for each graph."""
        return [
            self._about(label) + "; ".join(_record(graph, origin))
            for label, graph, origin in zip(self.labels, self.graphs, self.origins, strict=True)
        ]

    def warnings(self) -> list[str]:
        lines = [
            self._about(label) + doubt
            for label, graph in zip(self.labels, self.graphs, strict=True)
            for doubt in _doubts(graph)
        ]
        names = self.graphs[0].names or []
        return [*lines, "some variables share a name"] if len(set(names)) < len(names) else lines

    def _about(self, label: str) -> str:
        return f"{label}: " if len(self.graphs) > 1 else ""


def _each_set(joined: Comparison) -> dict[Hashable, Comparison]:
    sets = {}
    for k, label in enumerate(joined.labels):
        own = joined.values[k] != 0
        values, partial = joined.values[k : k + 1, own], joined.partial[k : k + 1, own]
        sets[label] = Comparison(joined.names, [label], joined.pairs.take(own), values, partial)
    return sets


def _graph_in(origin: Any) -> Estimate:
    graph = getattr(origin, "best", None) or getattr(origin, "result_", origin)
    if not isinstance(graph, Estimate):
        raise ValueError(
            "result must be a Fit, Network or Selection, a fitted estimator, or a list or dict of these, "
            f"not {type(origin).__name__}"
        )
    return graph


def _labels(graphs: list[Estimate]) -> list[str]:
    """By penalty along a path, and else by position."""
    lams = [_lam(graph) if isinstance(graph, Fit) else "" for graph in graphs]
    return lams if len(set(lams)) == len(lams) else [f"graph {k}" for k in range(len(graphs))]


def _lam(fit: Fit) -> str:
    level = fit.lam.lam if isinstance(fit.lam, Penalty) else fit.lam
    return f"lam {level:.4g}" if isinstance(level, float) else "a matrix of penalties"


def _record(graph: Estimate, origin: Any) -> Iterator[str]:
    samples = getattr(graph, "n_samples", None)
    sizes = {"variable": graph.precision.shape[0], "sample": samples, "edge": graph._edge_count}
    yield ", ".join(counted(size, noun) for noun, size in sizes.items() if size is not None)
    if isinstance(graph, Fit):
        criterion = _CRITERIA.get(getattr(origin, "criterion", ""))
        yield f"graphical lasso at {_lam(graph)}" + (f", chosen by {criterion}" if criterion else "")
        yield from _exceptions(graph.lam) if isinstance(graph.lam, Penalty) else ()
        if (graph.scale != 1).any():
            yield "standardised"
    if (fdr := getattr(graph, "fdr", None)) is not None:
        yield f"each edge passed a test, at a false discovery rate of {fdr:g}"
    if factors := getattr(graph, "n_factors", 0) or getattr(graph, "rank", 0):
        yield f"given {counted(factors, 'hidden factor')}"


def _exceptions(penalty: Penalty) -> Iterator[str]:
    if penalty.ridge:
        yield f"ridge {penalty.ridge:g}"
    if penalty.sign:
        yield "no negative partial correlation allowed"
    if penalty.entries is not None or penalty.zeros:
        yield "some pairs have a penalty of their own"


def _doubts(graph: Estimate) -> Iterator[str]:
    if isinstance(graph, Fit) and not graph.converged:
        yield f"the fit did not converge: its residual is {graph.residual:.2g}, and tol is {graph.tol:g}"
    if isinstance(graph, Fit) and graph.recall < 1:
        yield f"the screen may have missed up to {1 - graph.recall:.2%} of the large covariances"
    if not graph._edge_count:
        yield "the graph is empty"
