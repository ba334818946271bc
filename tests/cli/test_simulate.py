import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from rpgt.cli import rpgt

ROOT = Path(__file__).parents[2]


def simulate(model, *options):
    return CliRunner().invoke(rpgt, ["simulate", str(ROOT / model), "--events", "6e4", *options])


def test_json_has_an_interval_for_each_measure():
    data = json.loads(simulate("models/soap.yaml", "--seed", "3", "--set", "λ=0.1", "--json").stdout)
    found = data["measures"]["availability"]
    assert data["seed"] == 3
    assert list(found) == ["estimate", "low", "high"]
    assert found["low"] < found["estimate"] < found["high"]
    assert found["estimate"] == pytest.approx(80 / 101, rel=0.02, abs=0)


def test_rare_failures_are_null_in_json_and_explained():
    done = simulate("tests/cases/stiff.yaml", "--json")
    found = json.loads(done.stdout)["measures"]["mtsf"]
    assert (done.exit_code, found["estimate"], found["high"]) == (0, None, "inf")
    assert "too rare" in found["note"]
    assert "too rare" in done.stderr


def test_the_table_says_what_is_exact_missing_or_weighted():
    assert "no estimate" in simulate("tests/cases/stiff.yaml").stdout
    text = simulate("tests/cases/may_never_fail.yaml").stdout
    assert "mtsf inf exact exact" in " ".join(text.split())
    assert "2 closed classes" in text


@pytest.mark.parametrize("option", [("--seed", "-1"), ("--events", "10"), ("--jobs", "0")])
def test_bad_options_exit_with_2(option):
    assert simulate("models/soap.yaml", *option).exit_code == 2
