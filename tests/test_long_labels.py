"""Figures stay readable when names are long."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import netdyn as nd
from netdyn.checks.meta import MetaAnalysis
from netdyn.plots.style import text

LONG = "socioeconomic_status_of_the_parents_at_baseline"


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def boxes(artists, figure):
    """Return the artists' boxes, after checking that the figure holds them."""
    figure.draw_without_rendering()
    found = [artist.get_window_extent() for artist in artists]
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in found)
    return found


def test_a_long_name_breaks_after_an_underscore_and_loses_nothing():
    lines = text(LONG, 20).splitlines()
    assert "".join(lines) == LONG and max(map(len, lines)) <= 20


def test_a_forest_keeps_its_names_and_titles_apart():
    names = [f"Secondary school of Saint Mary, class {k}" for k in range(4)]
    values = pd.DataFrame(np.eye(4, 2), names, [f"ego({LONG})", f"alter({LONG})"])
    left, right = nd.plots.forest(MetaAnalysis(values, values + 1, ()))
    found = boxes([*left.get_yticklabels(), left.title, right.title], left.figure)
    assert not any(a.overlaps(b) for a, b in pairwise(found))


def test_a_networks_legend_fits_in_its_figure():
    countries = [f"Country number {k}" for k in range(8)]
    network = nd.Network(np.eye(8, k=1), covariates={LONG: countries})
    (ax,) = nd.plots.network(network, LONG, positions=np.arange(16).reshape(8, 2))
    (legend,) = ax.figure.legends
    assert [t.get_text() for t in legend.texts[1:]] == countries
    assert not boxes([legend], ax.figure)[0].overlaps(ax.bbox)
