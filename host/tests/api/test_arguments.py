"""Arguments that a program could get wrong without noticing."""

import inspect

import numpy as np
import pytest

from recorder_sync import api

COLUMNS = {"station": ["AAA"], "wa_mm": [1], "hypocentral_km": [100]}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda network: network.revise(scale="richter", apply="no"), "apply: must be True or False, and not 'no'"),
        (lambda network: network.pull(["socket://127.0.0.1:7000"]), "urls: must be text"),
        (lambda network: network.pull("no-such-port", on_event=print, over="3"), "over: '3' is not a number"),
        (lambda network: network.keep_pulling("no-such-port", every=1, stop=True), "must be a threading.Event"),
        (lambda network: network.review("latest", picks="DAM:S=00:00:19"), "picks: must be a dict"),
        (lambda network: network.calibration.epochs(["DAM"]), "station: must be text"),
        (lambda network: api.check_network(network), "is given by its path"),
        (lambda network: api.open_network(network.folder, reporter=print), "reporter: must be a Reporter"),
        (lambda _: api.compute(api.read_readings(COLUMNS), "victoria", site_terms={}), "must be True or False"),
        (lambda _: api.read_readings({"station": {0: "AAA"}, "wa_mm": {0: 1}}), "'station' must be a list"),
        (lambda _: api.station_magnitude("richter", wa_mm=[1, 2], epicentral_km=100), "one reading has one value"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(recorded, call, cause):
    before = (recorded / "network.toml").read_text()
    with api.open_network(recorded) as network, pytest.raises(api.RecorderSyncError, match=cause):
        call(network)
    assert (recorded / "network.toml").read_text() == before


@pytest.mark.parametrize("yes", [1, np.True_])
def test_a_flag_may_be_any_kind_of_true(yes):
    assert api.station_magnitude("hutton-boore", extrapolate=yes, wa_mm=1, hypocentral_km=5000).extrapolated


def test_text_in_place_of_a_column_is_warned_of():
    with pytest.warns(api.RecorderSyncWarning, match="each character is one value"):
        api.read_readings({"event": [1, 1], "station": "AB", "wa_mm": [1, 2], "hypocentral_km": [50, 50]})


def test_every_public_function_is_checked():
    owners = api.SeismicNetwork, api.Boards, api.Calibration
    functions = [getattr(api, name) for name in api.__all__]
    functions += [getattr(owner, name) for owner in owners for name in dir(owner) if not name.startswith("_")]
    unchecked = [each for each in filter(inspect.isfunction, functions) if each.__code__.co_name != "checking"]
    assert unchecked == [api.SeismicNetwork.close]


def test_a_part_of_a_network_that_is_kept_follows_the_file_and_ends_with_the_network(recorded):
    with api.open_network(recorded) as network, api.open_network(recorded) as other:
        calibration = network.calibration
        other.calibration.swap("DAM", api.ResponseParts(motion="velocity", sensitivity=2e9), start="2027-01-01")
        assert calibration.epochs("DAM").epochs[-1].sensitivity == 2e9
    with pytest.raises(api.RecorderSyncError, match="has been closed"):
        calibration.epochs()
