import json

from click.testing import CliRunner

from rpgt.cli import rpgt
from tests.diagrams import case


def run(*arguments):
    return CliRunner().invoke(rpgt, ["audit", *map(str, arguments)], catch_exceptions=False)


def test_a_disagreement_exits_with_1():
    files = case("desalination.yaml"), case("desalination.published.csv")
    text, data = run(*files), run(*files, "--json")
    assert (text.exit_code, data.exit_code) == (1, 1)
    assert "swapped with busy_shutdown" in text.stdout
    rows = json.loads(data.stdout)["rows"]
    assert [row["agrees"] for row in rows] == [False, True, True, False, False, True]
    assert (rows[0]["measure"], rows[0]["published"], round(rows[0]["computed"], 2)) == (
        "mtsf_days",
        424,
        544.84,
    )


def test_agreement_with_0_and_bad_input_with_2(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("measure;value\nmtsf;4,800\n")
    assert run(case("soap.yaml"), table, "--set", "λ=0.1").exit_code == 2
    assert run(case("soap.yaml"), table, "--set", "λ=0.1", "--decimal", "comma").exit_code == 0
