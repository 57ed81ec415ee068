import pytest

from texloom.algorithms.core.advice import Axis, Measurements
from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.registry import MODULES, get_method


@pytest.mark.parametrize("method", MODULES)
@pytest.mark.parametrize("shape", [(16, 16), (16, 4096), (100, 37), (4096, 4096)])
def test_candidates_are_canonical_values_of_just_the_automatic_parameters(method, shape):
    known = {name: spec for name, spec in specs(get_method(method).params).items() if spec.auto}
    for regularity in (0.0, 1.0):
        measured = Measurements(*(Axis(side, 2, side // 2, regularity) for side in shape))
        candidates = get_method(method).advice.candidates(measured, shape)
        assert candidates
        for values in candidates:
            assert values == {name: spec.convert(values[name]) for name, spec in known.items()}


def test_a_window_spans_the_period_of_each_axis():
    measured = Measurements(down=Axis(128, 3, 26, 0.8), across=Axis(128, 3, 50, 0.1))
    windows = [values["window"] for values in get_method("efros-leung").advice.candidates(measured, (128, 128))]
    assert windows == ["21x29", "15x29", 29, 21, "21x39", "15x21"]
