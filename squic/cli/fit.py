"""`squic fit`: from a file to its network."""

import argparse
from typing import Any

from squic._base.context import open_context
from squic._data.misleading import warn_if_misleading
from squic._fitting.fit import fit as fit_at
from squic._fitting.result import Fit
from squic._penalty.penalty import Penalty
from squic._solver.routing.variants import VARIANTS
from squic.cli import flags, graphs, reading_flags
from squic.cli.inputs import Input, read_variables

SUMMARY = "fit the graphical lasso to a file's variables"
_CHOSEN = object()  # --latent without a number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lam",
        metavar="X",
        type=flags.penalty,
        help="the penalty: larger is sparser (default: chosen by EBIC)",
    )
    add = flags.add_model_flags(parser).add_argument
    add(
        "--latent",
        metavar="MU",
        nargs="?",
        const=_CHOSEN,
        type=flags.penalty,
        help="allow for hidden factors, with this penalty: larger gives fewer (without MU: chosen by EBIC)",
    )
    parser.add_argument(
        "--variant",
        metavar="V",
        choices=["auto", "quic", "bigquic", *VARIANTS],
        default="auto",
        help="auto (the default), quic, bigquic, or aaa to bbb",
    )
    flags.add_recall_flag(parser)
    graphs.add_output_flags(parser)
    reading_flags.add_data_flags(parser)
    flags.add_solver_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    graphs.check_output_flags(arguments, [arguments.file])
    data = read_variables(arguments)
    graphs.estimate_and_report(arguments, data, lambda: _estimate(data, arguments))


def _estimate(data: Input, arguments: argparse.Namespace) -> graphs.Outcome:
    options = {"variant": arguments.variant, **flags.solver_options(arguments)}
    model = {"ridge": arguments.ridge, "sign": arguments.sign}
    if arguments.latent is not None:
        return _with_hidden_factors(data, arguments, options | model)
    if arguments.lam is None:
        from squic._selection.selecting import select

        fit = select(data.table, "ebic", recall=arguments.recall, **model, **options).best
    else:
        lam = Penalty(arguments.lam, **model) if any(model.values()) else arguments.lam
        fit = fit_at(data.table, lam, recall=arguments.recall, **options)
        with open_context(arguments.threads, arguments.memory_limit) as context:
            warn_if_misleading(data.table, None, context, fit.precision)
    return _outcome(fit, arguments)


def _with_hidden_factors(
    data: Input, arguments: argparse.Namespace, options: dict[str, Any]
) -> graphs.Outcome:
    from squic._models.latent.fit import latent

    mu = None if arguments.latent is _CHOSEN else arguments.latent
    fit = latent(data.table, arguments.lam, mu, **options)  # its screen is exact, which meets any --recall
    outcome = _outcome(fit, arguments)
    outcome.facts.update(mu=fit.mu, n_factors=fit.rank)
    outcome.lines["factors"] = f"{fit.rank} (mu {fit.mu:.6g}{', chosen by EBIC' if mu is None else ''})"
    return outcome


def _outcome(fit: Fit, arguments: argparse.Namespace) -> graphs.Outcome:
    lam, chosen = fit.lam.lam if isinstance(fit.lam, Penalty) else fit.lam, arguments.lam is None
    facts = {
        "standardized": not arguments.raw,
        "lam": lam,
        "ridge": arguments.ridge,
        "sign": arguments.sign,
        "criterion": "ebic" if chosen else None,
        "variant": fit.variant,
        "objective": fit.objective,
        "residual": fit.residual,
        "converged": bool(fit.converged),
        "iterations": fit.n_iter,
        "recall": fit.recall,
    }
    scale = "raw" if arguments.raw else "standardised"
    lines = {
        "lam": f"{lam:.6g} ({'chosen by EBIC, ' if chosen else ''}on {scale} data)",
        "edges": graphs.edges_of_possible(fit),
        "residual": f"{fit.residual:.1e} ({'converged' if fit.converged else 'NOT converged'})",
    }
    if arguments.ridge:
        lines["ridge"] = f"{arguments.ridge:g}"
    if arguments.sign:
        lines["sign"] = "no partial correlation is negative"
    if fit.recall < 1:
        lines["recall"] = f"at least {fit.recall:.3f} of the large covariances were found"
    return graphs.Outcome(fit, facts, lines)
