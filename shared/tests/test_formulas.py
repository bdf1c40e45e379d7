import inspect
import json
import math

import numpy as np
import pytest

from recorder_shared import formulas
from recorder_sync.scales import builtin_names, load_scale

# Each with a value worked out from its paper's formula.
CASES = [
    ("pendulum_gain", [1.25, 1.25, 0.8], 1 / 1.6),
    ("wood_anderson_nm", [1000.0, 5.0, 0.8], 2.747 / 2800e-6),
    ("wood_anderson_nm", [1000.0, 5.0, 0.7], 2.079 / 2080e-6),
    ("trace_mm", [480.8, 2080], 1.0),
    ("hypocentral_km", [12.0, 5.0], 13.0),
    ("attenuation", [100.0, 0.7, 1, 0.0056, 0.0013], 3.1917),
    ("attenuation", [1000.0, 0.7, 1, 0.0056, 0.0013], 5.2262),
    ("attenuation", [17.0, 3, 1.11, 0.00189, 0, 100], 1.9889),
    ("local_magnitude", [0.01, 4.5, 0.66], 1.84),
    ("duration_magnitude", [100.0, 50.0, -1.06, 1.04, 1.612, 0.003], 2.2690),
    ("duration_magnitude", [42.7, 17.2, -0.87, 2, 1, 0.0035], 2.4511),
]


def test_every_formula_has_a_case():
    defined = {name for name, _ in inspect.getmembers(formulas, inspect.isfunction)}
    assert defined == {name for name, _, _ in CASES}


@pytest.mark.parametrize(("name", "arguments", "expected"), CASES)
def test_published_value_in_double_and_in_single_precision(name, arguments, expected):
    formula = getattr(formulas, name)
    double = formula(*arguments)
    assert double == pytest.approx(expected, rel=3e-4)
    namespace = {"xp": np} if "xp" in inspect.signature(formula).parameters else {}
    single = formula(np.full(2, arguments[0], np.float32), *map(np.float32, arguments[1:]), **namespace)
    assert single.dtype == np.float32
    assert single == pytest.approx(double, abs=0.001)


@pytest.mark.parametrize("name", ["micropython", "micropython-arm"])
def test_the_board_and_the_host_agree_on_every_formula_and_scale(run_on, tmp_path, name):
    calls = [(formula, arguments, {}) for formula, arguments, _ in CASES]
    on_host = [getattr(formulas, formula)(*arguments) for formula, arguments, _ in CASES]
    for scale in map(load_scale, builtin_names()):
        for km in (0.5, 30.0, 450.0):
            if hasattr(scale, "attenuation"):
                calls.append(("attenuation", [km], scale.coefficients))
                on_host.append(scale.attenuation(km))
            else:
                calls.append(("duration_magnitude", [1 + km, km], scale.coefficients))
                on_host.append(scale.magnitude(1 + km, km))
    code = (
        "import json, sys; from recorder_shared import formulas;"
        "print(json.dumps([getattr(formulas, f)(*a, **k) for f, a, k in json.load(open(sys.argv[-1]))]))"
    )
    (tmp_path / "calls").write_text(json.dumps(calls))
    assert run_on(name, code, tmp_path / "calls") == pytest.approx(on_host, abs=0.001)


@pytest.mark.parametrize("name", builtin_names())
def test_single_precision_holds_over_every_scale_s_range(name):
    scale = load_scale(name)
    km = np.geomspace(0.01, scale.valid_km[1], 200)

    def magnitudes(kind):
        coefficients = {key: kind(value) for key, value in scale.coefficients.items()}
        if not hasattr(scale, "attenuation"):
            durations = np.geomspace(1.01, 3600, 200).astype(kind)
            return formulas.duration_magnitude(durations, km.astype(kind), **coefficients, xp=np)
        term = formulas.attenuation(km.astype(kind), **coefficients, xp=np)
        return formulas.local_magnitude(np.geomspace(1e-4, 1e5, 200).astype(kind), term, kind(0.3), np)

    assert magnitudes(np.float32).dtype == np.float32
    assert magnitudes(np.float32) == pytest.approx(magnitudes(np.float64), abs=0.001)


def test_trace_amplitude_is_not_ground_amplitude():
    iaspei = load_scale("iaspei-ml")
    assert iaspei.wa_mm(480.8) == pytest.approx(1, abs=1e-4)
    assert iaspei.magnitude(480.8, 100) == pytest.approx(3.00, abs=0.005)


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("victoria", lambda r: 0.7 + math.log10(r) + 0.0056 * r * math.exp(-0.0013 * r)),
        ("victoria-vertical", lambda r: 0.75 + math.log10(r) + 0.0056 * r * math.exp(-0.0013 * r)),
        ("bakun-joyner", lambda r: 0.7 + math.log10(r) + 0.00301 * r),
        ("south-australia", lambda r: 0.7 + 1.1 * math.log10(r) + 0.0013 * r),
        ("hutton-boore", lambda r: 1.11 * math.log10(r / 100) + 0.00189 * (r - 100) + 3),
    ],
)
def test_scale_files_hold_their_papers_formulas(name, term):
    for km in (3, 100, 450):
        assert load_scale(name).magnitude(1e6 / 2800, km) == pytest.approx(term(km))
