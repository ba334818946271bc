import pytest

import rpgt
from rpgt.errors import CheckError
from rpgt.factors import circuits, matrix, reduction
from tests.diagrams import EXPECTED, case


def spoil(monkeypatch, module, *, floats_only):
    """Make one factor of a method wrong by a part in a million."""
    true = module.factors

    def wrong(chain, base, **options):
        found = true(chain, base, **options)
        if found.dtype == float or not floats_only:
            found[-1] += found[-1] / 10**6
        return found

    def wrong_visits(chain, base, true=matrix.visits):
        found = true(chain, base)
        found.values[-1] *= 1 + 1e-6
        return found

    monkeypatch.setattr(module, "factors", wrong)
    if module is matrix:
        monkeypatch.setattr(matrix, "visits", wrong_visits)


@pytest.mark.parametrize("module", [circuits, reduction, matrix])
def test_a_real_disagreement_raises(monkeypatch, module):
    spoil(monkeypatch, module, floats_only=False)
    with pytest.raises(CheckError, match="CROSS-CHECK FAILED") as caught:
        rpgt.solve(rpgt.load(case("soap.yaml")), module.__name__.rpartition(".")[2])
    assert caught.value.result.check.max_relative_difference == pytest.approx(1e-6, rel=0.01, abs=0)


@pytest.mark.parametrize("module", [circuits, matrix])
def test_rounding_on_either_side_is_settled_in_higher_precision(monkeypatch, module):
    spoil(monkeypatch, module, floats_only=True)
    result = rpgt.solve(rpgt.load(case("soap.yaml")))
    assert result.check.agrees
    assert result.check.higher_precision
    assert result.measures == pytest.approx(EXPECTED["soap.yaml"], rel=1e-12, abs=0)


def test_the_check_can_be_turned_off():
    assert rpgt.solve(rpgt.load(case("soap.yaml")), check=False).check is None
