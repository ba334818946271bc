"""The models that ship with rpgt."""

from pathlib import Path

from rpgt.errors import InputError, Problem, suggestion


def example_files() -> dict[str, Path]:
    """Each shipped file by name: a model without its extension, a table or a script with it."""
    package = Path(__file__).parents[1]
    # A wheel holds the models inside the package; a checkout keeps them beside it.
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "models"
    return {path.name.removesuffix(".yaml"): path for path in sorted(folder.iterdir()) if path.is_file()}


def example(name: str) -> Path:
    """The path of a shipped model, for `rpgt.load`.

    >>> example("soap").name
    'soap.yaml'
    """
    files = example_files()
    key = name.removesuffix(".yaml")
    if key not in files:
        raise InputError(Problem(f"there is no example '{name}'", suggestion(key, files)))
    return files[key]
