"""The benchmarks' page keeps what a run cannot measure, and their models are the stated ones."""

import numpy as np
import pytest

pytest.importorskip("benchmarks", reason="they are only in a checkout")
from benchmarks import panels
from benchmarks.__main__ import PAGE, PARTS, table, write
from benchmarks.cases import DESCRIPTIONS
from benchmarks.measure import against
from tests import reference
from tests.reference import statnet_fits

OLD = table([["ratio"], ["1"]])


@pytest.mark.parametrize("old", ["", "\n" + OLD])
def test_the_page_gets_figures_without_targets(tmp_path, old):
    (page := tmp_path / "page.md").write_text(f"<!-- part -->\n{old}\nText.\n\n{OLD}")
    write("part", table([["ratio"], [against(30, 60)]]), page)
    assert page.read_text() == f"<!-- part -->\n\n{table([['ratio'], ['30']])}\nText.\n\n{OLD}"


def test_a_run_without_its_peer_keeps_the_table(tmp_path):
    (page := tmp_path / "page.md").write_text(text := f"<!-- part -->\n\n{OLD}")
    write("part", table([["ratio"], [against(np.nan, 60)]]), page)
    assert page.read_text() == text


def test_a_stranger_in_the_school_has_the_stated_utility():
    model, panel, theta = panels.school(40)
    x, v = panel.wave(1).to_numpy(), panel.covariates
    changes = model.change_statistics(panel).transpose("ego", "option", ...).values
    same = {name: v[name][:, None] == v[name] for name in v}
    gap = {name: abs(v[name][:, None] - v[name]) for name in v}
    expected = (
        -0.5 * np.log(40)
        - 0.3
        + (0.12 * np.sqrt(x.sum(0) + 1) - 0.35 * np.sqrt(x.sum(1)))
        - 0.03 * (2 * x.sum(1)[:, None] + 1)
        + (0.35 * same["sex"] + 0.7 * same["grade"] + 0.3 * same["origin"])
        + (0.04 * v["marks"] + 0.03 * v["drink"])
        - (0.6 * gap["marks"] / 6 + 0.3 * gap["income"] / 6 + 0.7 * gap["drink"] / 4)
    )
    strangers = x + x.T + x @ x + np.eye(40) == 0
    np.testing.assert_allclose((changes @ theta[1:])[strangers], expected[strangers])


def test_the_page_has_a_place_for_each_table_and_names_no_case_by_its_id():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in PARTS if f"<!-- {name} -->\n" not in text] == ["patience"]
    cases = reference.FITS | statnet_fits.FITS
    assert set(DESCRIPTIONS) <= set(cases)
    for page in (text, PAGE.with_name("validation.md").read_text(encoding="utf-8")):
        assert [name for name in cases if name in page] == []
