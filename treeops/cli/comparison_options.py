"""The options of the commands that compare trees."""

from collections.abc import Iterable

import click

from treeops.cli import options
from treeops.cli.options import (
    Decorator,
    Threshold,
    bundle,
    effort,
    rooting,
    seed,
    support_field,
    together,
    with_field,
)
from treeops.metrics.table import METRICS

_MIN_SUPPORT = "As --soft, and branches with a lower support count as unknown too."


def min_support(words: str) -> Decorator:
    """With --support-field, which the command gets as part of the threshold."""
    threshold = click.option(
        "--min-support", type=Threshold(), metavar="X", help=f"{words} It may be 80/95."
    )
    return bundle(
        "min_support",
        lambda min_support, support_field: with_field(min_support, support_field),
        threshold,
        support_field,
    )


softness = together(
    options.switch(
        "--soft", help="The least distance over all resolutions of polytomies and of tied merges."
    ),
    min_support(_MIN_SUPPORT),
)
normalize = options.switch(
    "--normalize", help="Divide by the metric's divisor, to compare across sizes."
)
comparing = together(
    rooting,
    options.switch("--common", help="Prune to the leaves that both trees have."),
    options.switch("--resolve", help="Resolve polytomies like the other tree."),
    softness,
    effort,
    seed,
)
metric = click.option(
    "--metric",
    type=click.Choice([*METRICS]),
    default="idist",
    help="By default idist. rf counts the clusters that only one tree has, and is not halved.",
)


def refuse(names: Iterable[str], reason: str) -> None:
    """Options that would have no effect are an error, and are never passed over in silence."""
    context, names = click.get_current_context(), set(names)
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in names and source is click.core.ParameterSource.COMMANDLINE:
            spelled = "/".join([option.opts[-1], *option.secondary_opts])
            raise click.UsageError(f"{spelled} does not apply: {reason}")


kind_of_moves = click.option(
    "--metric",
    type=click.Choice([name for name, metric in METRICS.items() if metric.searches]),
    default="idist",
    help="The moves that are counted; by default idist's interchanges.",
)
