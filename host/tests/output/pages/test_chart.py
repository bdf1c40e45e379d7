"""SVG charts, with positions worked out by hand."""

import math

import numpy as np
import pytest

from recorder_sync.output.pages.chart import Axis, Chart, Panel, number_label, round_down
from test_support.svg import lines


def drawn_curve(x, y):
    panel = Panel(chart := Chart(100, 50), Axis(0, 10, 0, 100), Axis(-5, 5, 50, 0))
    panel.curve("trace", x, y)
    return lines(chart.shapes[-1].path)


def test_a_curve_has_a_gap_where_values_are_missing():
    first, second = drawn_curve([0, 1, 2, 3, 4], [0, 5, math.nan, -5, 1])
    assert (first.tolist(), second.tolist()) == ([[0, 25], [10, 0]], [[30, 50], [40, 20]])
    assert drawn_curve([1, 2], [math.nan] * 2) == drawn_curve([], []) == []


def test_a_long_curve_is_thinned_and_keeps_every_peak_in_its_place():
    values = np.zeros(100_001)
    values[[20_001, 99_999]] = 4, -3
    (points,) = drawn_curve(np.linspace(0, 10, len(values)), values)
    assert len(points) < 500
    assert points[points[:, 1] != 25] == pytest.approx(np.array([[20, 5], [100, 40]]), abs=0.51)


def test_a_line_outside_the_panel_is_in_neither_the_chart_nor_its_legend():
    panel = Panel(chart := Chart(100, 50), Axis(0, 10, 0, 100), Axis(0, 1, 50, 0))
    panel.upright("onset", 11, "late")
    panel.upright("onset", 3, "in time")
    assert (list(chart.legend), chart.shapes[-1].path) == (["in time"], "M30.0 50V0")


@pytest.mark.parametrize(
    ("low", "high", "logarithmic", "labels"),
    [
        (-0.25, 0.35, False, "\N{MINUS SIGN}0.2 0 0.2"),
        (3, 48, False, "20 40"),
        (0.7, 2000, True, "1 10 100 1000"),
        (2, 40, True, "3 10 30"),
        (0.5, 2e7, True, "1 100 10000 1 M"),
    ],
)
def test_ticks_are_at_round_values(low, high, logarithmic, labels):
    assert " ".join(map(number_label, Axis(low, high, 0, 1, logarithmic).round_values(5))) == labels


def test_a_logarithmic_axis_spaces_decades_evenly():
    assert Axis(1, 1000, 90, 0, logarithmic=True).position([1, 10, 1000]) == pytest.approx([90, 60, 0])


def test_rounding_down():
    assert [round_down(each) for each in (0.03, 1, 4.9, 5, 999)] == pytest.approx([0.02, 1, 2, 5, 500])
