"""The option that spreads a long command over processes."""

import click

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Work in N processes; the results are the same.",
)
