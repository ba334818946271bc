import runpy
from fractions import Fraction

import pytest
from scipy import stats

import rpgt
from rpgt.errors import BudgetError, InputError
from tests.diagrams import EXPECTED, ROOT

k_out_of_n = runpy.run_path(str(ROOT / "models/k_out_of_n.py"))["k_out_of_n"]


def pair(down):
    return "failed" if down == 2 else "up", [(down + 1, f"{2 - down}*λ"), (down - 1, f"{down}*μ")]


def test_it_equals_the_model_that_was_written_out():
    def step(state):
        if state == "new":
            yield {"to": "worn", "rate": Fraction(1, 4), "tags": ["wear"]}
            yield ["new", 2]
        else:
            yield {"to": "new", "clock": "g", "prob": "1/3"}
            yield {"to": "worn", "Clock": "g", "prob": "2/3", "restart": True}

    states = {"new": "up", "worn": {"status": "reduced", "busy": "repair", "weight": 0.5, "label": "Worn"}}
    sections = {"name": "Mill", "clocks": {"g": "uniform(low=1, high=2)"}, "measures": {"n": "count(wear)"}}
    transitions = [
        {"from": "new", "to": "worn", "rate": "1/4", "tags": "wear"},
        {"from": "new", "to": "new", "rate": 2},
        {"from": "worn", "to": "new", "clock": "g", "prob": "1/3"},
        {"from": "worn", "to": "worn", "clock": "g", "prob": "2/3", "restart": True},
    ]
    written = rpgt.Model.from_dict({"states": states, "transitions": transitions, **sections})
    assert rpgt.explore("new", lambda state: (states[state], step(state)), **sections) == written


def test_only_a_zero_that_no_parameter_can_change_is_dropped():
    model = rpgt.explore(0, pair, parameters={"λ": 0, "μ": 1})
    assert model.states == ("0", "1", "2")
    assert rpgt.solve(model.with_parameters(λ=1))["mtsf"] == pytest.approx(2, rel=1e-12, abs=0)
    assert rpgt.explore(0, lambda n: ("up", [(n + 1, 0.0), {"to": 7, "rate": 1, "prob": 0}])).states == ("0",)


def test_names():
    def step(down):
        return "up", [(down | {unit}, 1) for unit in (10, 9) if unit not in down]

    assert rpgt.explore(frozenset(), step).states == ("{}", "{10}", "{9}", "{9, 10}")
    with pytest.raises(InputError, match="duplicate state '1'"):
        rpgt.explore(frozenset(), step, state_name=len)


def test_the_limit_and_the_progress():
    def step(n):
        return "up", [(min(n + 1, 4499), 1)]

    calls = []
    rpgt.explore(0, step, max_states=4500, progress=lambda *counts: calls.append(counts))
    assert calls == [(2000, 2001), (4000, 4001), (4500, 4500)]
    with pytest.raises(BudgetError, match=r"more than 4,499 states.*'4499'"):
        rpgt.explore(0, step, max_states=4499)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "for state 0, step returned 'None'"),
        (("upp", []), "Did you mean 'up'"),
        (("up", {1: 0.5}), "are a dict, not a list"),
        (("up", [(1, 2, 3)]), r"has the transition '\(1, 2, 3\)'"),
        (("up", [{"rate": 1}]), "a mapping with 'to'"),
        (("up", [{"to": 0, "rat": 1}]), "Did you mean 'rate'"),
        (("up", [([1], 1)]), "not hashable"),
        (("up", [(0, [1])]), "must be a single value"),
        (("up", [(0, "mu")]), "unknown parameter 'mu' in the rate of 0 → 0"),
        (("up", [(0, -1)]), "negative"),
        (("up", [(0, float("nan"))]), "not finite"),
        (("up", [{"to": 0, "clock": "g"}]), "unknown clock"),
    ],
)
def test_a_bad_answer(answer, message):
    with pytest.raises(InputError, match=message):
        rpgt.explore(0, lambda state: answer)


def test_a_fault_ends_an_endless_search():
    with pytest.raises(InputError, match="unknown status"):
        rpgt.explore(0, lambda n: ("up" if n else "odd", [(n + 1, 1)]))


def test_bad_arguments_are_reported_together():
    with pytest.raises(InputError) as caught:
        rpgt.explore([0], None, max_states=0, progress=True)
    assert len(caught.value.problems) == 4


def test_an_error_in_the_users_function_names_the_state():
    with pytest.raises(ZeroDivisionError) as caught:
        rpgt.explore(2, lambda n: ("up", [(n - 1, 1 / n)]))
    assert "the state 0" in caught.value.__notes__[0]


@pytest.mark.parametrize("repair", ["weibull(shape=2, scale=10)", stats.weibull_min(2, scale=10)])
def test_the_example_gives_the_textbook_cold_standby(repair):
    result = rpgt.solve(k_out_of_n(1, 2, repair).with_parameters(λ=0.01, α=0))
    for measure, value in EXPECTED["cold_standby.yaml"].items():
        assert result[measure] == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_a_generated_model_survives_a_file(tmp_path, suffix):
    model = k_out_of_n(40, 50)
    model.save(tmp_path / f"plant.{suffix}")
    assert rpgt.load(tmp_path / f"plant.{suffix}") == model
