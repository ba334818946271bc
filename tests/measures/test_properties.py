"""Properties of random diagrams, reducible and stiff ones included."""

from fractions import Fraction

import networkx as nx
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import rpgt
from tests.diagrams import METHODS, build, random_data

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
ERLANG = "erlang(shape=3, rate={}*unit)"
any_data = st.one_of(random_data(), random_data(ERLANG), random_data("gamma(shape=0.7, rate={}*unit)"))


def measures(data, method="auto", **options):
    return rpgt.solve(build(data), method, check=False, **options).measures


def close(values):
    return pytest.approx(values, rel=1e-9, abs=0)


@quick
@given(any_data)
def test_the_three_methods_agree(data):
    first, *others = (rpgt.solve(build(data), method) for method in METHODS)
    for other in others:
        assert other.measures == close(first.measures)
        assert other.factors == close(first.factors)


@quick
@given(any_data, st.sampled_from(METHODS))
def test_the_base_state_is_entered_once_a_cycle(data, method):
    result = rpgt.solve(build(data), method)
    for base in result.base_states:
        arcs = result.transition_probabilities
        returns = [factor * arcs[i, base] for i, factor in result.factors.items() if (i, base) in arcs]
        assert result.factors[base] == 1
        assert not returns or sum(returns) == close(1)


@quick
@given(any_data, st.sampled_from(METHODS), st.randoms(use_true_random=False))
def test_base_state_names_and_order_do_not_matter(data, method, random):
    result = rpgt.solve(build(data))
    bases = [random.choice(closed.states) for closed in result.classes]
    assert measures(data, method, base=bases) == close(result.measures)
    order = random.sample(list(data["states"]), len(data["states"]))
    name = {old: f"état {number}" for number, old in enumerate(order)}
    moved = [{**t, "from": name[t["from"]], "to": name[t["to"]]} for t in data["transitions"]]
    random.shuffle(moved)
    states = {name[old]: data["states"][old] for old in order}
    other = {**data, "states": states, "transitions": moved, "initial": name["S0"]}
    assert measures(other, method) == close(result.measures)


@quick
@given(any_data, st.sampled_from([1e-7, 24, 3.6e9]))
def test_a_change_of_time_unit(data, unit):
    power = {"mtsf": -1, "visits": 1, "failure_frequency": 1, "firings": 1}
    scaled = {name: value * unit ** power.get(name, 0) for name, value in measures(data).items()}
    assert measures({**data, "parameters": {"unit": unit}}) == close(scaled)


@quick
@given(random_data(ERLANG))
def test_an_erlang_clock_equals_its_stages(data):
    rate = data["clocks"]["g"].partition("rate=")[2][:-1]
    timed = {t["from"] for t in data["transitions"] if "clock" in t}
    states, transitions = {}, []
    for name, state in data["states"].items():
        for stage in range(3 if name in timed else 1):
            here = f"{name}.{stage}"
            states[here] = state
            if name in timed and stage < 2:
                transitions.append({"from": here, "to": f"{name}.{stage + 1}", "rate": rate})
            for t in (t for t in data["transitions"] if t["from"] == name):
                if "rate" in t:
                    kept = stage if t["to"] in timed and not t["restart"] else 0
                    transitions.append({"from": here, "to": f"{t['to']}.{kept}", "rate": t["rate"]})
                elif stage == 2:
                    last = {"rate": rate, "prob": t["prob"], "tags": "g"}
                    transitions.append({"from": here, "to": f"{t['to']}.0", **last})
    assert measures(data) == close(measures({**data, "states": states, "transitions": transitions}))


def generator_solve(data):
    """Every measure from the full generator, in exact arithmetic."""
    names = list(data["states"])
    clock = data["clocks"]["g"].partition("=")[2].partition("*")[0]
    flows = []
    for t in data["transitions"]:
        rate = Fraction(t.get("rate", clock).partition("*")[0]) * Fraction(t.get("prob", 1))
        flows.append((names.index(t["from"]), names.index(t["to"]), sympy.Rational(rate), "clock" in t))
    q = sympy.zeros(len(names))
    for i, j, rate, _ in flows:
        q[i, j] += rate
        q[i, i] -= rate
    # The limit of e^{Qt} projects onto the null space of Q.
    right, left = (sympy.Matrix.hstack(*m.nullspace()) for m in (q, q.T))
    share = (right * (left.T * right).inv() * left.T)[0, :]
    states = list(data["states"].values())
    failed, busy = [s["status"] == "failed" for s in states], ["busy" in s for s in states]
    weight = [sympy.Rational(s.get("weight", int(s["status"] in ("up", "reduced")))) for s in states]
    graph = nx.DiGraph((i, j) for i, j, *_ in flows if not failed[i])
    mtsf = 0
    if not failed[0]:
        working = [i for i in [0, *nx.descendants(graph, 0)] if not failed[i]]
        block = -q[working, working]
        mtsf = block.LUsolve(sympy.ones(len(working), 1))[0] if block.det() else sympy.oo
    return {
        "mtsf": mtsf,
        "availability": sum(p * w for p, w in zip(share, weight, strict=True)),
        "unavailability": sum(p * (1 - w) for p, w in zip(share, weight, strict=True)),
        "busy": sum(p for p, job in zip(share, busy, strict=True) if job),
        "visits": sum(share[i] * rate for i, j, rate, _ in flows if busy[j] and not busy[i]),
        "failure_frequency": sum(share[i] * rate for i, j, rate, _ in flows if failed[j] and not failed[i]),
        "firings": sum(share[i] * rate for i, _, rate, timed in flows if timed),
    }


@quick
@given(random_data(), st.sampled_from(METHODS))
def test_an_exponential_model_equals_its_generator(data, method):
    assert measures(data, method) == close({name: float(v) for name, v in generator_solve(data).items()})
