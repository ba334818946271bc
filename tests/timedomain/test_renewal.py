"""General clocks, against closed forms, Laplace inversion and Erlang stages."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

import rpgt
from rpgt.errors import RPGTWarning
from rpgt.timedomain import method_choice as methods
from rpgt.timedomain.renewal import equations, marching
from tests.diagrams import case
from tests.timedomain.cases import assert_holds, model, standby, unit


def by_equations(monkeypatch, subject, times, **options):
    with monkeypatch.context() as patch:
        patch.setattr(methods.WholeProcess, "markov_chain", lambda *_: None)
        result = rpgt.transient(subject, times, **options)
    assert set(result.methods.values()) == {"renewal"}
    return result


@pytest.mark.parametrize(
    ("subject", "times"),
    [
        (standby(2, 0.01, "gamma(shape=3, mean=10)"), [0, 0.01, 3, 40, 1000, 5000]),
        (standby(3, 1e-3, "erlang(shape=2, mean=1)"), [0.5, 2, 1e4, 1e7, 1e9, 3e9]),
        (standby(6, 1e-5, "erlang(shape=4, mean=3)"), [1, 1e6, 1e26, 1e29, 1e30]),
        (standby(25, 0.9, "erlang(shape=2, mean=1)"), [1, 30, 300, 3000]),
        (standby(2, 2000, "erlang(shape=2, mean=5)"), [1e-4, 1e-3, 1, 50]),
        (unit("erlang(shape=60, mean=100)", "lindley(mean=2)"), [80, 100, 205, 1000, 1e4]),
        (unit(0.001, "hyperexponential(p=0.99, rate1=10, rate2=0.001)"), [0.1, 10, 1e3, 1e5]),
    ],
)
def test_a_phase_type_clock_gives_the_same_through_the_equations(monkeypatch, subject, times):
    exact, result = rpgt.transient(subject, times), by_equations(monkeypatch, subject, times)
    for name in ("reliability", "availability"):
        assert_holds(result, name, exact.columns[name], 1e-5)


def test_oscillations_that_last_hundreds_of_periods_are_followed_on_equal_panels(monkeypatch):
    subject, times = unit("erlang(shape=250, mean=100)", 0.5), np.linspace(0, 20_000, 97)
    taken, equal_steps = [], marching.equal_steps
    monkeypatch.setattr(
        marching, "equal_steps", lambda *given: (taken.extend(s[0]) or s for s in equal_steps(*given))
    )
    result = by_equations(monkeypatch, subject, times)
    assert len(taken) > 200
    assert_holds(result, "availability", rpgt.transient(subject, times).availability, 1e-5)


def test_a_long_queue_has_factored_arcs_and_agrees_with_stages(monkeypatch):
    subject, times = standby(70, 1.3, "erlang(shape=3, mean=1)"), [0.5, 20, 150, 300, 1e5]
    exact, factored, low_rank = rpgt.transient(subject, times, totals=True), [], equations.low_rank
    monkeypatch.setattr(
        equations, "low_rank", lambda *given: factored.append(low_rank(*given)) or factored[-1]
    )
    monkeypatch.setattr(equations, "_MANY_ARCS", 1000)
    result = by_equations(monkeypatch, subject, times, totals=True)
    assert [len(factors.mixing) < 60 for factors in factored] == [True] * 3
    for name in ("unreliability", "availability", "mean_availability"):
        assert_holds(result, name, exact.columns[name], 1e-5)


def test_factored_arcs_keep_a_fixed_time_and_the_density_before_it(monkeypatch):
    moves = [(f"S{k}", f"S{k + 1}", 0.7) for k in range(3)] + [(f"S{k + 1}", f"S{k}", "g") for k in range(3)]
    states = {"S0": "up", "S1": "up", "S2": "up", "S3": "failed"}
    subject = model(states, [*moves, ("S2", "S0", 0.3)], {"g": "deterministic(value=1)"})
    plain = rpgt.transient(subject, [1, 2.5, 8])
    monkeypatch.setattr(equations, "_FACTORED_ARCS", 1)
    assert rpgt.transient(subject, [1, 2.5, 8]).availability == pytest.approx(plain.availability, abs=1e-9)


def test_races_branches_restarts_and_measures_agree_with_stages(monkeypatch):
    subject = model(
        {"a": "up", "b": {"status": "reduced", "weight": 0.4, "busy": "x"}, "c": "down", "d": "failed"},
        [
            ("a", "b", "wear"),
            ("a", "c", "due", {"prob": 0.7}),
            ("a", "a", "due", {"prob": 0.3, "restart": True}),
            ("a", "d", 0.01, {"tags": "shock"}),
            ("b", "c", 0.3),
            ("c", "b", 0.2, {"restart": True}),
            ("b", "a", "fix"),
            ("c", "a", "fix"),
            ("c", "d", 0.05),
            ("d", "a", "fix"),
        ],
        {"wear": "erlang(shape=3, mean=9)", "due": "erlang(shape=5, mean=7)", "fix": "lindley(mean=2)"},
        measures={"profit": "100*availability - 20*busy - 500*count(shock)"},
    )
    times = np.linspace(0, 120, 25)
    exact = rpgt.transient(subject, times, measures="profit")
    result = by_equations(monkeypatch, subject, times, measures="profit")
    for name, within in (("reliability", 1e-5), ("availability", 1e-5), ("profit", 1e-3)):
        assert_holds(result, name, exact.columns[name], within)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.5])
def test_a_gamma_repair_that_runs_on_against_laplace_inversion(shape):
    rate, times = 0.05, [1e-6, 0.01, 1, 20, 500, 5000]

    def g(s):
        return (1 + 2 * s) ** -shape

    def reliability(s):
        first = rate / (s + rate)
        return (1 + first * (1 - g(s + rate))) / (s + rate) / (1 - first * g(s + rate))

    def availability(s):
        first, quiet = rate / (s + rate), g(s + rate)
        return 1 / (s + rate) + first / (s + rate) / (1 - first * quiet - g(s) + quiet)

    result = rpgt.transient(standby(2, rate, f"gamma(shape={shape}, scale=2)"), times)
    for name, transform in (("reliability", reliability), ("availability", availability)):
        with mp.workdps(30):
            assert_holds(result, name, [mp.invertlaplace(transform, mp.mpf(t)) for t in times], 1e-5)


@pytest.mark.parametrize(("rate", "repair"), [(1.0, 1.0), (0.001, 1.0), (30.0, 0.7)])
def test_a_fixed_repair_against_its_poisson_sum(rate, repair):
    times = [0, 0.5, repair, 1.5, 2 * repair, 3, 7.3, 40, 90]
    counts = [np.arange(int(t / repair) + 1) for t in times]
    truth = [stats.poisson.pmf(k, rate * (t - k * repair)).sum() for k, t in zip(counts, times, strict=True)]
    assert_holds(
        rpgt.transient(unit(rate, f"deterministic(value={repair})"), times), "availability", truth, 1e-5
    )


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_a_fixed_life_then_a_gamma_repair_at_and_around_the_jump(shape):
    times = [9.999999, 10, 10.001, 11, 20, 20.01, 21, 30, 45, 111]

    def renewed(k, t):
        return special.gammainc(k * shape, t) if t > 0 and k else float(t >= 0 and not k)

    truth = [sum(renewed(k, t - 10 * k) - renewed(k, t - 10 * k - 10) for k in range(40)) for t in times]
    result = rpgt.transient(unit("deterministic(value=10)", f"gamma(shape={shape}, rate=1)"), times)
    assert_holds(result, "availability", truth, 1e-5)
    assert_holds(result, "reliability", [t < 10 for t in times], 1e-5)


@pytest.mark.parametrize("lattice", [True, False])
def test_fixed_times_in_turn_are_continuous_from_the_right(monkeypatch, lattice):
    if not lattice:
        monkeypatch.setattr(methods, "on_lattice", lambda *_: None)
    truth = {0: 1, 0.09999999: 1, 0.1: 0, 0.29999999: 0, 0.3: 1, 0.4: 0, 0.6: 1, 0.7: 0, 3: 1, 3.1: 0, 9.9: 1}
    if lattice:
        truth |= {3e6: 1, 3e6 + 0.05: 1, 3000000.1: 0}
    result = rpgt.transient(unit("deterministic(value=0.1)", "deterministic(value=0.2)"), list(truth))
    assert_holds(result, "availability", list(truth.values()), 1e-5)


def test_incommensurate_fixed_times_against_the_sum_over_paths():
    a, b, p = 1.0, math.sqrt(2), 0.4
    subject = model(
        {"A": "up", "B": "down"},
        [(s, t, s.lower(), {"prob": q}) for s in "AB" for t, q in (("A", p), ("B", 1 - p))],
        {"a": "deterministic(value=1)", "b": "deterministic(value=sqrt(2))"},
    )
    times = [1, b, 2, a + b, 3, 2 * a + 2 * b, 7.77, 3 * a + 6 * b, 15]
    # After the first A, m more of A and n of B in any order, and then an A that covers t.
    truth = [
        sum(
            math.comb(m + n, m) * p ** (m + 1) * (1 - p) ** n
            for m in range(16)
            for n in range(16)
            if 0 <= t + 1e-12 - (1 + m) * a - n * b < a
        )
        for t in times
    ]
    assert_holds(rpgt.transient(subject, times), "availability", truth, 1e-5)


def test_a_periodic_model_is_exact_at_the_start():
    result = rpgt.transient(unit("deterministic(value=3)", "deterministic(value=1)"), [0, 3])
    assert (result.unreliability[0], result.errors["unreliability"][0], result.notes) == (0, 0, ())


def test_strictly_periodic_inspection_over_many_periods():
    subject = model(
        {"up": "up", "hidden": "failed"},
        [("up", "hidden", 1e-4), ("up", "up", "test"), ("hidden", "up", "test")],
        {"test": "deterministic(value=720)"},
    )
    times = np.array([0, 719, 720, 1000, 7.2e6 - 1, 7.2e6, 1e7])
    result = rpgt.transient(subject, times)
    assert_holds(result, "availability", np.exp(-1e-4 * (times % 720)), 1e-8)
    assert_holds(result, "reliability", np.exp(-1e-4 * times), 1e-8)


def test_a_short_stop_is_not_lost_as_it_fades_in_a_long_period():
    """The stops are known to within 0.002, so at these times the unit is either stopped or lost."""
    period, stop = 10_000, 0.01
    subject = model(
        {"up": "up", "stop": "down", "lost": "failed"},
        [("up", "stop", "due"), ("stop", "up", "work"), ("up", "lost", 1e-4)],
        {"due": f"deterministic(value={period})", "work": f"uniform(low={stop}, high={stop * 1.01})"},
    )
    counts = np.arange(1, 17)
    times = counts * period + (counts - 1) * stop * 1.005 + stop / 2
    result = rpgt.transient(subject, [*times, 17.5 * period])
    assert_holds(
        result, "availability", [0] * 16 + [math.exp(-1e-4 * (17.5 * period - 17 * stop * 1.005))], 1e-5
    )


def test_wear_out_racing_an_overhaul_in_the_first_cycles():
    def alive(t):
        return math.exp(-((t / 900) ** 3))

    def second(t):
        return (
            alive(400)
            * integrate.quad(lambda s: alive(min(max(t - 400 - s, 0), 400)), 2, 6, points=[3])[0]
            / 4
        )

    result = rpgt.transient(rpgt.load(case("overhaul.yaml")), [100, 400, 402, 403, 700, 803, 400 - 1e-9])
    truth = [alive(100), alive(400), alive(400), second(403), second(700), second(803), alive(400)]
    assert_holds(result, "reliability", truth, 1e-5)
    assert result.availability[-1] - result.availability[1] == pytest.approx(alive(400), abs=1e-7)


def test_racing_infinite_densities_and_a_scipy_clock():
    subject = model(
        {"new": "up", "safe": "up", "lost": "failed"},
        [("new", "safe", "a"), ("new", "lost", "b")],
        {"a": "weibull(shape=0.3, scale=1)", "b": stats.weibull_min(0.3, scale=4)},
    )
    times, share = np.array([1e-12, 1e-3, 1, 100, 1e6]), 4**-0.3
    truth = 1 + share / (1 + share) * np.expm1(-(1 + share) * times**0.3)
    assert_holds(rpgt.transient(subject, times), "reliability", truth, 1e-5)


@pytest.mark.parametrize(
    "subject",
    [
        rpgt.load(case("cold_standby.yaml")),
        rpgt.load(case("soap_general.yaml")),
        rpgt.load(case("ice_cream_general.yaml")),
        standby(2, 3e-4, "deterministic(value=1)"),
        standby(3, 1e-3, "lognormal(mu=0, sigma=1.5)"),
        standby(2, 1e-3, "scipy.lomax(c=2.5)"),
        standby(4, 1e-6, "uniform(low=0.5, high=2)"),
        unit("weibull(shape=0.6, scale=1e5)", "inverse_gaussian(mean=1, shape=3)"),
    ],
)
def test_r_integrates_to_mtsf_and_a_tends_to_availability(subject):
    solved = rpgt.solve(subject)
    edges = np.append(0, solved["mtsf"] * np.geomspace(1e-7, 300, 60))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    result = rpgt.transient(subject, [*(edges[:-1, None] + half * (1 + nodes)).ravel(), 1e4 * edges[-1]])
    assert (half * weights).ravel() @ result.reliability[:-1] == pytest.approx(
        solved["mtsf"], rel=1e-6, abs=0
    )
    assert result.availability[-1] == pytest.approx(solved["availability"], abs=1e-8)
    assert max(max(errors) for errors in result.errors.values()) < 1e-5


def test_times_beyond_the_budget_are_not_given(monkeypatch):
    monkeypatch.setattr(marching, "MAX_WORK", 1e5)
    with pytest.warns(RPGTWarning, match=r"is not given from t = 1e\+06 on"):
        result = rpgt.transient(rpgt.load(case("overhaul.yaml")), [100, 1e6])
    assert result.reliability[0] == pytest.approx(math.exp(-((1 / 9) ** 3)), abs=1e-7)
    assert math.isnan(result.availability[1])
    assert result.errors["availability"][1] == math.inf


def test_a_time_inside_an_infinite_slope_is_not_given():
    subject = unit("deterministic(value=10)", "gamma(shape=0.1, rate=1)")
    with pytest.warns(RPGTWarning, match="is not given at t = 10.000000000001,"):
        result = rpgt.transient(subject, [10 + 1e-12, 11])
    assert math.isnan(result.availability[0])
    assert result.availability[1] == pytest.approx(special.gammainc(0.1, 1), abs=1e-6)


def test_a_repair_and_its_time_limit_across_states_agree_with_stages(monkeypatch):
    subject = model(
        {"S0": "up", "S1": "up", "S2": "failed", "S3": "down"},
        [
            ("S0", "S1", 0.1),
            ("S1", "S2", 0.1),
            ("S1", "S0", "g"),
            ("S1", "S3", "limit"),
            ("S3", "S0", 0.5),
            ("S2", "S1", "g", {"restart": True}),
            ("S2", "S3", "limit"),
        ],
        {"g": "erlang(shape=2, mean=5)", "limit": "erlang(shape=6, mean=6)"},
    )
    exact = rpgt.transient(subject, [1, 6, 30, 400], totals=True)
    result = by_equations(monkeypatch, subject, [1, 6, 30, 400], totals=True)
    for name, values in exact.columns.items():
        assert_holds(result, name, values, 1e-5 * max(1, *values))


@pytest.mark.parametrize("repair", ["weibull(shape=2, mean=1)", "deterministic(value=1)"])
def test_a_life_of_very_many_repairs_is_exponential(repair):
    """Most failures come by jumps across many states, each far too unlikely to tabulate."""
    subject = standby(64, 0.01, repair)
    mtsf, multiples = rpgt.solve(subject)["mtsf"], np.array([1e-100, 0.01, 1, 3])
    assert mtsf > 1e130
    result = rpgt.transient(subject, multiples * mtsf)
    np.testing.assert_allclose(result.reliability, np.exp(-multiples), rtol=1e-8)
    np.testing.assert_allclose(result.availability, 1, rtol=1e-8)


@pytest.mark.parametrize(("chance", "time"), [(4e-25, 1e4), (1e-35, 1e11), (1e-60, 1e30), (1e-60, 1e37)])
def test_a_rare_trap_earns_for_the_rest_of_the_time(chance, time):
    """By the renewal theorem for cycles of mean 2 and variance 1, the trap is entered p (t/2 − 3/8) times."""
    moves = [{"from": "A", "to": "B", "rate": 1}, {"from": "B", "to": "A", "clock": "g", "prob": 1 - chance}]
    moves.append({"from": "B", "to": "trap", "clock": "g", "prob": chance})
    states, clocks = {"A": "up", "B": "up", "trap": "failed"}, {"g": "deterministic(value=1)"}
    subject = rpgt.Model.from_dict({"states": states, "transitions": moves, "clocks": clocks})
    result, known = rpgt.transient(subject, [time], totals=True), chance * (time**2 / 4 - 3 * time / 8)
    error = result.errors["total unavailability"][0]
    assert abs(result.totals["unavailability"][0] - known) <= error <= 1e-3 * known
