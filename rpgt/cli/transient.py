"""`rpgt transient`."""

import warnings
from typing import TYPE_CHECKING

import click

from rpgt.cli.model_input import takes_model
from rpgt.cli.terminal import json_option, print_blocks, print_json, progress_bar

if TYPE_CHECKING:
    from rpgt.model.model import Model


@click.command("transient")
@takes_model
@click.option(
    "--times",
    metavar="TIMES",
    help="A,B,C or LOW:HIGH:N or LOW:HIGH:N:log. By default, from 0 to three times MTSF.",
)
@click.option("--measure", "measures", multiple=True, metavar="NAME", help="Add a measure at each time.")
@click.option("--plot", metavar="FILE", help="Draw the curves as PNG, SVG or PDF.")
@json_option
def command(
    model: "Model", times: str | None, measures: tuple[str, ...], plot: str | None, as_json: bool
) -> None:
    """Reliability R(t) and point availability A(t)."""
    from rpgt.output.figures import figure_format, save_figure
    from rpgt.studies.transient import transient

    if plot is not None:
        figure_format(plot)
    with progress_bar("Following time") as progress, warnings.catch_warnings():
        if not as_json:
            # The table's notes say the same.
            warnings.filterwarnings("ignore", r"[RA]\(t\) ")
        result = transient(model, times, measures=measures, progress=progress)
    if as_json:
        keys = ("times", "reliability", "availability", "measures", "errors", "methods", "notes")
        print_json({key: getattr(result, key) for key in keys})
    else:
        from rpgt.output.transient_blocks import blocks

        print_blocks(blocks(result))
    if plot is not None:
        from rpgt.output.transient_plot import transient_plot

        save_figure(transient_plot(result), plot)
