import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rpgt import __version__
from rpgt.cli import rpgt
from rpgt.factors import circuits
from tests.diagrams import ROOT, birth_death, case

SOAP = str(case("soap.yaml"))


def run(*arguments):
    return CliRunner().invoke(rpgt, arguments, catch_exceptions=False)


def test_the_table_has_units_the_base_state_and_the_check():
    text = " ".join(run("solve", SOAP, "--states").stdout.split())
    assert "mtsf 499.689248 hour" in text
    assert "visits 0.002988782736 per hour" in text
    assert "Base state S0: it has the most primary circuits (4)" in text
    assert "Check: matrix agrees" in text
    assert "V_0j" in text


def test_json_with_options():
    data = json.loads(
        run("solve", SOAP, "--json", "--set", "λ=0.1", "--method", "matrix", "--base", "S3").stdout
    )
    assert data["measures"]["availability"] == pytest.approx(80 / 101, rel=1e-12, abs=0)
    assert (data["method"], data["base_states"], data["check"]["method"]) == ("matrix", ["S3"], "reduction")


def test_a_large_model_says_what_ran_and_what_was_checked(tmp_path):
    birth_death(10_000, 1, 1).save(tmp_path / "long.json")
    text = run("solve", str(tmp_path / "long.json")).stdout
    assert "by sparse LU" in text
    assert "Check: within" in text
    assert "a proved bound" in text


def test_infinity_is_a_string():
    assert (
        json.loads(run("solve", str(case("may_never_fail.yaml")), "--json").stdout)["measures"]["mtsf"]
        == "inf"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SOAP.replace("soap", "saop")], "no such file. Did you mean 'soap.yaml'?"),
        ([SOAP, "--set", "λ"], "is not NAME=VALUE"),
        ([SOAP, "--set", "ω9=1"], "ω9"),
        ([SOAP, "--base", "S9"], "unknown base state"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    done = run("solve", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_failed_check_is_loud_and_exits_1(monkeypatch):
    true = circuits.factors
    monkeypatch.setattr(circuits, "factors", lambda *given, **options: true(*given, **options) ** 2)
    done = run("solve", SOAP)
    assert done.exit_code == 1
    assert "DISAGREES" in done.stdout
    assert "Do not use these numbers" in done.stderr


def test_names_stay_text_and_warnings_leave_json_alone(tmp_path):
    file = tmp_path / "odd.yaml"
    file.write_text('name: "[bold]x[/] \\e[31m"\nstates: {a: up, b: up}\n')
    assert "[bold]x[/] \ufffd[31m" in run("solve", str(file)).stdout
    done = run("solve", str(file), "--json")
    assert json.loads(done.stdout)["measures"]["availability"] == 1
    assert "warning:" in done.stderr


def test_version_and_examples():
    assert __version__ in run("--version").stdout
    assert "Ice-cream plant" in run("example").stdout
    assert run("example", "soap").stdout == case("soap.yaml").read_text(encoding="utf-8")
    assert "Did you mean 'water'" in run("example", "waterr").stderr


def test_a_small_solve_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "rpgt", "solve", SOAP]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, cwd=ROOT)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"scipy", "sympy", "flint", "matplotlib", "openpyxl", "pygraphviz", "pandas"}
