"""The measures as sums of shares of time and of frequencies, over any kind of number."""

from collections.abc import Mapping
from typing import Any

from rpgt.kernel.structure import Structure
from rpgt.measures.solution import Solution
from rpgt.model.diagram import BUILT_IN, Definitions, Mask
from rpgt.model.expressions import Arithmetic, Selection
from rpgt.model.values import Values

Term = str | Selection
"""What a user's measure is built from: a built-in measure, or `time`, `entries` or `count` of some names."""


def terms(definitions: Definitions) -> list[Term]:
    selections = (found for measure in definitions.measures.values() for found in measure.selections)
    return [*BUILT_IN, *dict.fromkeys(selections)]


def timed_states(structure: Structure, term: Term) -> Mask | None:
    """The states whose shares of time add up to `term`, if it is such a sum."""
    if isinstance(term, Selection) and term.function == "time":
        return structure.diagram.states_named(term.names)
    return structure.diagram.busy if term == "busy" else None


def counted_transitions(structure: Structure, term: Term) -> Mask:
    """Those of the structure's transitions whose frequencies add up to `term`."""
    diagram = structure.diagram
    if not isinstance(term, Selection):
        entered = {"visits": diagram.busy, "failure_frequency": diagram.failed}[term]
        return ~entered.take(structure.source) & entered.take(structure.target)
    if term.function == "entries":
        return diagram.states_named(term.names)[structure.target]
    return diagram.transitions_named(term.names)[structure.transitions]


def term_value(term: Term, structure: Structure, values: Values, solution: Solution) -> Any:
    if term == "mtsf":
        return solution.mtsf
    if term in ("availability", "unavailability"):
        weight = values.weight if term == "availability" else values.shortfall
        return (solution.shares * weight[structure.diagram.kind]).sum(axis=0)
    states = timed_states(structure, term)
    if states is not None:
        return solution.shares[states].sum(axis=0)
    return solution.frequencies[counted_transitions(structure, term)].sum(axis=0)


def measure_values(
    definitions: Definitions, parameters: Mapping[str, Any], given: Mapping[Term, Any], arithmetic: Arithmetic
) -> dict[str, Any]:
    """Every measure, the user's own included, from the value of each of `terms`."""
    known: dict[Term, Any] = {**parameters, **given}  # type: ignore[dict-item]
    for name in definitions.measure_order:
        known[name] = definitions.measures[name].evaluate(known, arithmetic)
    return {name: known[name] for name in (*BUILT_IN, *definitions.measures)}
