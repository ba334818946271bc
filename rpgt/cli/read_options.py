"""The options that settle what a file leaves in doubt. Their values are those of `ReadOptions`."""

import click

encoding_option = click.option(
    "--encoding", metavar="NAME", help="The code page of files that are not Unicode, such as cp1253."
)
decimal_option = click.option("--decimal", metavar="point|comma", help="The decimal mark in tables.")
dates_option = click.option("--dates", metavar="dmy|mdy|ymd", help="The order of day, month and year.")
