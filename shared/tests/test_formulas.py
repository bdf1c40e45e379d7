import importlib
import inspect
import json
import math
import pkgutil

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from recorder_shared import formulas
from recorder_sync.scales import DurationScale, LocalScale, builtin_names, load_scale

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
    ("averages.rank_weight", [0.0, 4.0, "trimmed-mean"], 0.5),
    ("averages.component_summand", [0.5, "horizontal-vector"], 10.0),
    ("averages.combined_components", [9.0 + 16.0, 2, "horizontal-vector"], math.log10(5)),
    ("regional.white_magnitude", [5000.0, 2.0, 2.07, 1.31, 0.08], 2.07 + 1 + 0.39435 + 0.16),
    ("regional.stewart_magnitude", [500.0, 10.0, 100.0, 4.85, 0.84, 0.0003, -2.89, 2.45], 3.2204),
    ("regional.lg_magnitude", [1000.0, 100.0, 2.94, 0.833, 0.003], 2.94 + 0.833 + 0.13026),
    ("regional.gregson_magnitude", [100.0, 10.0, 3.0, 2.1], 8.2),
    ("regional.felt_magnitude", [12.0, 5.0, 0.43, 1.01], 0.43 + 1.01 * 2.56495),
    ("regional.converted_magnitude", [3.0, 0.7, 0.71], 2.83),
    ("distant.gutenberg_magnitude", [10_000.0, 100.0, 1.818, 1.656], 6.13),
    ("distant.prague_magnitude", [20_000.0, 20.0, 100.0, 3.3, 1.66], 6.62),
    ("distant.alewine_attenuation", [50 / 111.2, 5.04, 0.00004], 3.517),
    ("distant.alewine_magnitude", [1000.0, 2.0, 4.0], 5.0),
    ("distant.alewine_normalisation", [1000.0, 3e-4, 1.2e-4], -0.07812),
    ("distant.marshall_basham_magnitude", [1000.0, 1.2, -0.3], 3.9),
    ("distant.body_wave_magnitude", [50.0, 0.5, 6.7], 5.7),
    ("source.moment_n_m", [1e-6, 10.0, 2700, 3500], 1.71143e13),
    ("source.moment_magnitude", [1e18, -9.1 / 1.5], 5.93333),
    ("source.moment_of_magnitude_n_m", [6.0, -6.0], 1e18),
    ("source.energy_j", [1e18, 3e6, 3e10], 5e13),
    ("records.ground_from_trace_nm", [5.0, 100_000.0], 50.0),
    ("records.wood_anderson_from_trace_mm", [24.0, 48.0, 2.0], 1.0),
    ("records.anu_scale_factor", [98_000.0], 70.0),
    ("records.velocity_nm_s", [1000.0, 5.0], 31_420.0),
    ("geometry.geodesic_km", [0.0, 0.0, 90.0, 0.0], 10_001.966),  # the meridian quadrant of WGS 84
    ("geometry.epicentral_km", [13.0, 5.0], 12.0),
]
MODULES = [module.name for module in pkgutil.iter_modules(formulas.__path__)]
IMPORTS = "".join(f"import recorder_shared.formulas.{module}\n" for module in MODULES)
IN_NETWORKS = [scale for scale in map(load_scale, builtin_names()) if isinstance(scale, LocalScale | DurationScale)]
BY_FORMULA = [scale for scale in IN_NETWORKS if "attenuation" not in scale.curves]


def named(path):
    module, _, name = f"{formulas.__name__}.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def test_every_formula_has_a_case():
    modules = [formulas, *(importlib.import_module(f"{formulas.__name__}.{name}") for name in MODULES)]
    defined = {function for module in modules for _, function in inspect.getmembers(module, inspect.isfunction)}
    assert defined == {named(name) for name, _, _ in CASES}


@pytest.mark.parametrize(("name", "arguments", "expected"), CASES)
def test_published_value_in_double_and_in_single_precision(name, arguments, expected):
    formula = named(name)
    double = formula(*arguments)
    assert double == pytest.approx(expected, rel=3e-4)
    namespace = {"xp": np} if "xp" in inspect.signature(formula).parameters else {}
    others = [each if isinstance(each, str | int) else np.float32(each) for each in arguments[1:]]
    single = formula(np.full(2, arguments[0], np.float32), *others, **namespace)
    assert single.dtype == np.float32
    assert single == pytest.approx(double, abs=0.001, rel=1e-5)


@pytest.mark.parametrize("name", ["micropython", "micropython-arm"])
def test_the_board_and_the_host_agree_on_every_formula_and_scale(run_on, tmp_path, name):
    calls = [(formula, arguments, {}) for formula, arguments, _ in CASES]
    on_host = [named(formula)(*arguments) for formula, arguments, _ in CASES]
    for scale in BY_FORMULA:
        for km in (0.5, 30.0, 450.0):
            if isinstance(scale, LocalScale):
                calls.append(("attenuation", [km], scale.coefficients))
                on_host.append(scale.attenuation(km))
            else:
                calls.append(("duration_magnitude", [1 + km, km], scale.coefficients))
                on_host.append(formulas.duration_magnitude(1 + km, km, **scale.coefficients, xp=np))
    code = IMPORTS + (
        "import json, sys; from recorder_shared import formulas;"
        "print(json.dumps([eval('formulas.' + f)(*a, **k) for f, a, k in json.load(open(sys.argv[-1]))]))"
    )
    (tmp_path / "calls").write_text(json.dumps(calls))
    assert run_on(name, code, tmp_path / "calls") == pytest.approx(on_host, abs=0.001, rel=1e-9)


@pytest.mark.parametrize("scale", BY_FORMULA, ids=lambda scale: scale.name)
def test_single_precision_holds_over_every_scale_s_range(scale):
    km = np.geomspace(0.01, scale.valid_km[1], 200)

    def magnitudes(kind):
        coefficients = {key: kind(value) for key, value in scale.coefficients.items()}
        if isinstance(scale, DurationScale):
            durations = np.geomspace(1.01, 3600, 200).astype(kind)
            return formulas.duration_magnitude(durations, km.astype(kind), **coefficients, xp=np)
        term = formulas.attenuation(km.astype(kind), **coefficients, xp=np)
        return formulas.local_magnitude(np.geomspace(1e-4, 1e5, 200).astype(kind), term, kind(0.3), np)

    assert magnitudes(np.float32).dtype == np.float32
    assert magnitudes(np.float32) == pytest.approx(magnitudes(np.float64), abs=0.001)


def test_distances_agree_with_obspy_s_geodesic():
    random = np.random.default_rng(1)
    for reach_deg, tolerance_km in ((0.1, 0.001), (10, 0.03), (100, 0.3)):
        for latitude, longitude, north, east in random.uniform(-1, 1, (100, 4)) * (70, 180, reach_deg, reach_deg):
            ends = latitude, longitude, np.clip(latitude + north, -89, 89), (longitude + east + 180) % 360 - 180
            assert named("geometry.geodesic_km")(*ends) == pytest.approx(
                gps2dist_azimuth(*ends)[0] / 1e3, abs=tolerance_km
            )
