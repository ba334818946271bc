"""The MODEL argument and its options, which every command that takes a model shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from rpgt.errors import InputError, Problem


def assignments(pairs: tuple[str, ...], option: str) -> dict[str, str]:
    """NAME=VALUE options as a mapping."""
    found = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise InputError(Problem(f"{option} '{pair}' is not NAME=VALUE", f"Write {option} λ=0.002."))
        if name in found:
            raise InputError(Problem(f"{option} gives '{name}' twice", "Keep one."))
        found[name] = value
    return found


def takes_model(command: Callable[..., None]) -> Callable[..., None]:
    """Add MODEL and its options to a command, which gets the loaded model as its first argument."""

    @click.argument("path", metavar="MODEL")
    @click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Set a parameter or a clock."
    )
    @wraps(command)
    def loaded(path: str, settings: tuple[str, ...], **options: Any) -> None:
        from rpgt.model.loading import load

        command(load(path, values=assignments(settings, "--set")), **options)

    return loaded
