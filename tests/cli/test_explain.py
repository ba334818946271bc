import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rpgt.cli import rpgt
from tests.diagrams import case

SOAP = str(case("soap.yaml"))


def run(*arguments):
    return CliRunner().invoke(rpgt, ["explain", *arguments], catch_exceptions=False)


def test_json():
    data = json.loads(run(SOAP, "--json", "--classic", "--set", "λ=0.1").stdout)
    assert data["base_states"] == ["S0"]
    assert data["circuits"]["S3"]["primary"] == [["S3", "S0", "S3"]]
    assert data["circuits"]["S2"]["counts"] == {"primary": 1, "secondary": 6, "tertiary": 4}
    found = [data["factors"]["S1"], data["exact"]["factors"]["S1"], data["measures"]["availability"]]
    assert found == pytest.approx([121 / 300, 11 / 27, 0.7916542474], rel=1e-10, abs=0)


def test_the_three_layouts():
    assert "V_50 = (5,1,0)/" in run(SOAP, "--base", "S5").stdout
    assert run(SOAP, "--markdown").stdout.startswith("# Soap plant\n\n## States\n")
    assert run(SOAP, "--latex").stdout.endswith("\\end{document}\n")
    assert run(SOAP, "--latex", "--json").exit_code == 2


def test_the_order_is_the_same_under_any_hash_seed():
    script = (
        "import sys; from rpgt.cli import rpgt\n"
        "for path in sys.argv[1:]:\n"
        "    for form in ('--json', '--markdown'): rpgt(['explain', path, form], standalone_mode=False)"
    )
    command = [sys.executable, "-X", "utf8", "-c", script, case("ice_cream.yaml"), case("desalination.yaml")]
    outputs = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert len(outputs) == 1
    assert b"V_{66}" in outputs.pop()
