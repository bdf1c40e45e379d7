"""Reads the SVG charts of a report's pages back into numbers."""

import re

import lxml.html
import numpy as np


def lines(path):
    """The points of each "Mx y l dx dy ..." in SVG path data."""
    pieces = [re.findall(r"-?[\d.]+", piece) for piece in path.split("M")[1:]]
    return [np.array(numbers, float).reshape(-1, 2).cumsum(axis=0).round(1) for numbers in pieces]


def start(element):
    """Where a path element begins."""
    return np.array(re.match(r"M(\S+) (-?[\d.]+)", element.get("d")).groups(), float)


def charts(page):
    """The svg element of each chart in an HTML file."""
    return lxml.html.parse(page).xpath("//figure/svg")


def labelled(chart, style, coordinate):
    """The x or y of each text of a style, by its words. Of equal texts, the first counts."""
    return {each.text: float(each.get(coordinate)) for each in reversed(chart.find_class(style))}
