"""`squic fit`: from a file to its network."""

import argparse

from squic._fitting.fit import fit as fit_at
from squic._solver.routing.variants import VARIANTS
from squic.cli import flags, graphs
from squic.cli.inputs import Input, read_variables

SUMMARY = "fit the graphical lasso to a file's variables"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lam",
        metavar="X",
        type=flags.penalty,
        help="the penalty: larger is sparser (default: chosen by EBIC)",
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
    flags.add_data_flags(parser)
    flags.add_solver_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    graphs.check_output_flags(arguments, [arguments.file])
    data = read_variables(arguments)
    graphs.estimate_and_report(arguments, data, lambda: _estimate(data, arguments))


def _estimate(data: Input, arguments: argparse.Namespace) -> graphs.Outcome:
    options = {"variant": arguments.variant, "recall": arguments.recall, **flags.solver_options(arguments)}
    if chosen := arguments.lam is None:
        from squic._selection.selecting import select

        fit = select(data.table, "ebic", **options).best
    else:
        fit = fit_at(data.table, arguments.lam, **options)
    facts = {
        "standardized": not arguments.raw,
        "lam": fit.lam,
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
        "lam": f"{fit.lam:.6g} ({'chosen by EBIC, ' if chosen else ''}on {scale} data)",
        "edges": graphs.edges_of_possible(fit),
        "residual": f"{fit.residual:.1e} ({'converged' if fit.converged else 'NOT converged'})",
    }
    if fit.recall < 1:
        lines["recall"] = f"at least {fit.recall:.3f} of the large covariances were found"
    return graphs.Outcome(fit, facts, lines)
