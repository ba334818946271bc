import math

import pytest

import rpgt
from benchmarks import __main__ as command
from benchmarks.families import GeneralRepair, Grid, Priority, Standby
from benchmarks.suite import TARGETS, cases
from tests.diagrams import EXPECTED


@pytest.mark.parametrize("family", [Priority(5), Grid(4), Standby(3), GeneralRepair(6, 0.3)], ids=repr)
def test_the_known_values_equal_the_circuit_sum(family):
    measures = rpgt.solve(family.model(), "circuits").measures
    assert command.relative_error(measures, family.known()) < 1e-12


def test_the_known_standby_is_the_reference_case():
    assert command.relative_error(Standby(6).known(), EXPECTED["stiff.yaml"]) < 1e-14


def test_a_wrong_or_missing_answer_fails_the_run():
    case = cases(quick=True)[0]
    known = case.family.known()
    wrong = command.run_entry(case, "rpgt", known | {"mtsf": 1.001 * known["mtsf"]}, True, 120)
    assert wrong.error == pytest.approx(1e-3, rel=0.01, abs=0)
    late = command.run_entry(case, "rpgt", known, True, 0.001)
    assert late.solve == math.inf
    assert command.is_wrong("rpgt", wrong, True)
    assert command.is_wrong("rpgt", late, False)


def test_an_absent_peer_is_said_to_be(monkeypatch):
    monkeypatch.setattr(command, "find_spec", lambda name: None)
    figures = command.run_entry(cases(quick=True)[1], "Storm default", {}, True, 120)
    assert "absent" in command.row("plant", "Storm default", figures, figures)
    assert not command.is_wrong("Storm default", figures, True)


def test_every_target_has_its_entries(capsys):
    figures = command.Figures(1.0, 1.0, 1e6, 0.0)
    command.print_targets({(case.name, tool): figures for case in cases(quick=False) for tool in case.tools})
    table = capsys.readouterr().out
    assert all(target.text in table for target in TARGETS)
    assert "| ≥ 5 | 1 | NOT MET |" in table
