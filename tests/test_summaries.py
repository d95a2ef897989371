"""Intervals and ratios in summaries, printed tables, and comparisons in every format."""

import csv
import io
import lzma
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.checks import latex
from netdyn.families import Streams, fit_result

CLASS = nd.datasets.classroom()
ENDS = ["2.5%", "97.5%"]
ODDS = ["odds_ratio", "odds_ratio_2.5%", "odds_ratio_97.5%"]


def made_up(model, data=CLASS, shift=0.0):
    """A fit with the model's labels and functions, without the time that estimation takes."""
    layout = model.bind(data).layout
    size = len(layout.labels)
    columns = {"estimate": np.linspace(-2, 2, size) + shift, "covariance": np.eye(size) / 16}
    columns |= layout.descriptions() if hasattr(layout, "descriptions") else {}
    columns["mc_error"] = np.full(size, 0.01)
    return fit_result(model, data, layout.labels, columns, Streams(1), title="", method="ml")


def having(fit, column):
    return fit.summary()[column].dropna().index.tolist()


def released(name, folder):
    saved = next(Path(__file__).parent.rglob(f"{name}.nc.xz"))
    (folder / "fit.nc").write_bytes(lzma.decompress(saved.read_bytes()))
    return nd.load(folder / "fit.nc")


@pytest.fixture(scope="module")
def homophily():
    return nd.ERGM(terms.Edges(), terms.NodeMatch("gender")).fit(CLASS.wave(3))


@pytest.fixture(scope="module")
def both():
    friendship = nd.SAOM(
        [ef.Density(), ef.TransitiveTriplets()],
        [ef.ByPeriod(ef.OutdegreeRate()), ef.CovariateRate("gender")],
        [ef.Creation(ef.Reciprocity())],
    )
    effort = nd.SAOM([ef.LinearShape()], [ef.CovariateRate("gender")])
    return made_up(nd.Coevolution(friendship=friendship, effort=effort))


@pytest.mark.parametrize("level, ends", [(0.95, ENDS), (0.9, ["5%", "95%"])])
def test_homophily_has_the_odds_ratio_of_a_two_by_two_table(homophily, level, ends):
    x, gender = CLASS.wave(3).to_numpy(), CLASS.covariates["gender"]
    pairs = ~np.eye(len(x), dtype=bool)
    counts = stats.contingency.crosstab(x[pairs], (gender[:, None] == gender)[pairs]).count
    exact = stats.contingency.odds_ratio(counts, kind="sample")
    expected = [exact.statistic, *exact.confidence_interval(level)]
    table = homophily.summary(level)
    old = ["estimate", "std_error", "z", "p_value", "mc_error", "t_convergence"]
    assert list(table) == [*old, *ends, "odds_ratio", *(f"odds_ratio_{end}" for end in ends)]
    assert table.iloc[1, -3:].tolist() == pytest.approx(expected)
    assert table[ends].iloc[1].tolist() == pytest.approx(np.log(expected[1:]))


@pytest.mark.parametrize("level", [95, 0, 1, "0.95", True, np.nan])
def test_a_wrong_level_is_refused(homophily, level):
    for call in (homophily.summary, lambda level: nd.compare(homophily, level=level)):
        with pytest.raises(nd.ModelError, match="between 0 and 1"):
            call(level)


def test_only_choices_have_odds_and_only_log_rates_have_rate_ratios(both):
    assert having(both, "rate_ratio") == [
        f"{name}: covariate_rate(gender)" for name in ("friendship", "effort")
    ]
    assert having(both, "odds_ratio") == [a for a in both.summary().index if "rate" not in a]


def test_drifts_and_decays_have_no_ratio():
    marks = nd.Continuous(np.random.default_rng(1).normal(size=CLASS.behaviors["effort"].shape))
    panel, sde = CLASS.replace(behaviors={"marks": marks}), nd.SDE([ef.Feedback(), ef.Intercept()])
    assert list(made_up(sde, panel).summary())[-2:] == ENDS
    mixed = made_up(nd.Coevolution(friendship=nd.SAOM([ef.Density()]), marks=sde), panel)
    assert having(mixed, "odds_ratio") == ["friendship: density"]
    network = CLASS.wave(1).replace(covariates={"decay": CLASS.covariates["gender"]})
    curved = made_up(nd.statnet.model('edges + nodematch("decay") + gwesp(0.5)'), network)
    assert having(curved, "odds_ratio") == curved.summary().index[:3].tolist()
    with pytest.raises(nd.ModelError, match="No parameter"):
        nd.compare(made_up(sde, panel), odds_ratios=True)


def test_counts_have_the_ratio_of_their_means():
    sex = np.arange(12) % 2
    same, pairs = sex[:, None] == sex, ~np.eye(12, dtype=bool)
    y = np.random.default_rng(1).poisson(1 + same) * pairs
    network = nd.Network(nd.Valued(y), covariates={"sex": sex})
    table = nd.statnet.model('sum + nodematch("sex")', reference="Poisson").fit(network).summary()
    assert "odds_ratio" not in table
    assert table["rate_ratio"].iloc[1] == pytest.approx(y[same & pairs].mean() / y[~same].mean())


def test_fixed_and_infinite_parameters_have_a_ratio_without_an_interval():
    model = nd.ERGM(terms.Edges(), terms.Offset(terms.NodeMatch("gender"), 1))
    row = model.fit(CLASS.wave(1)).summary().iloc[1]
    assert row["odds_ratio"] == pytest.approx(np.e) and row[ENDS + ODDS[1:]].isna().all()
    fit = nd.P1().fit(nd.datasets.sampson())
    infinite = fit.summary().query("estimate == -inf")
    assert infinite["odds_ratio"].tolist() == [0] and infinite[ENDS].isna().all(axis=None)
    assert "nan" not in str(nd.compare(fit, odds_ratios=True))


def test_a_posterior_from_the_release_has_quantiles(tmp_path):
    fit = released("posterior-1", tmp_path)
    assert list(fit.summary())[:7] == ["estimate", "std_error", *ENDS, "mc_error", "ess", "r_hat"]
    ends = np.quantile(fit.posterior["density"], [0.1, 0.9])
    row = fit.summary(0.8).loc["density"]
    assert row[["10%", "90%"]].tolist() == pytest.approx(ends)
    assert row[["odds_ratio_10%", "odds_ratio_90%"]].tolist() == pytest.approx(np.exp(ends))
    assert "rate_1" not in having(fit, "odds_ratio")


def test_a_pooled_fit_has_t_intervals(both):
    pooled = nd.pool([made_up(both.model, shift=shift) for shift in (0, 0.3, 0.5)])
    row = pooled.summary(0.99).loc["friendship: density"]
    ends = stats.t.interval(0.99, row["df"], row["estimate"], row["std_error"])
    assert row["df"] < 10 and row[["0.5%", "99.5%"]].tolist() == pytest.approx(ends)
    assert row["odds_ratio_99.5%"] == pytest.approx(np.exp(ends[1]))


def test_a_fit_that_loads_without_its_model_keeps_its_ratios(both, tmp_path):
    lost = nd.InferenceData(dict(both), model=nd.ModelError("lost"), data=CLASS, attrs=both.attrs)
    both.to_netcdf(tmp_path / "fit.nc")
    for fit in (lost, nd.load(tmp_path / "fit.nc")):
        assert fit.summary().equals(both.summary())


def test_a_coevolution_prints_each_heading_once_with_intervals(both):
    lines = str(both).splitlines()
    headings = [line for line in lines[3:] if line[0] != " "]
    assert headings == [
        *(f"friendship: {name}" for name in ("rate", "objective", "gratification")),
        *(f"effort: {name}" for name in ("rate", "objective")),
    ]
    assert all(both._repr_html_().count(f">{heading}</th>") == 1 for heading in headings)
    assert max(map(len, lines)) <= 88
    for label, row in both.summary().iterrows():
        (line,) = (line for line in lines if line.startswith(f"  {label}  "))
        assert all(f"{row[name]:z.3f}" in line for name in ("estimate", *ENDS))


def test_a_comparison_shows_intervals_or_ratios_in_every_format(both):
    row = both.summary().loc["friendship: density"]
    plain, ratios = nd.compare(both, intervals=True), nd.compare(both, odds_ratios=True)
    assert "[{:.3f}, {:.3f}]".format(*row[ENDS]) in str(plain)
    assert "[${:.3f}$, ${:.3f}$]".format(*row[ENDS]) in plain.to_latex()
    for text in (str(ratios), ratios.to_html(), ratios.to_markdown().replace("\\", "")):
        assert "{:.3f}, {:.3f}]".format(*row[ODDS[1:]]) in text and "95% intervals" in text
        assert "rate_1 (estimate)" in text and "covariate_rate(gender) (rate ratio)" in text
    assert ratios.to_frame()["Model 1"][ODDS].equals(both.summary()[ODDS])
    assert list(nd.compare(both).to_frame()["Model 1"]) == ["estimate", "std_error", "p_value"]


def test_the_rows_of_a_csv_file_are_equally_long(homophily):
    text = nd.compare(homophily, homophily, odds_ratios=True).to_csv()
    assert {len(row) for row in csv.reader(io.StringIO(text))} == {17}


def test_word_has_the_cells_of_the_printed_table(homophily, tmp_path):
    docx = pytest.importorskip("docx")
    table = nd.compare(homophily, homophily, names=["Å <b> & 日本", "bell\a"])
    table.to_docx(tmp_path / "table.docx")
    document = docx.Document(tmp_path / "table.docx")
    header, *rows = ([cell.text for cell in row.cells] for row in document.tables[0].rows)
    assert header == ["", "Å <b> & 日本", "bell "]
    printed = str(table).splitlines()
    assert [" ".join(row).split() for row in rows] == [line.split() for line in printed[1:-2]]
    assert document.paragraphs[-1].text == printed[-1]
    with pytest.raises(FileNotFoundError, match="no folder"):
        table.to_docx(tmp_path / "absent" / "table.docx")


def test_word_names_its_extra(homophily, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match=r"\[word\]"):
        nd.compare(homophily).to_docx()


def cells_of(document):
    return [[cell.text for cell in row.cells] for row in document.tables[0].rows]


def test_any_table_goes_to_word(tmp_path):
    import docx

    nd.to_docx(CLASS.describe("friendship"), tmp_path / "table.docx", digits=2)
    header, first, second, _ = cells_of(docx.Document(tmp_path / "table.docx"))
    assert header[:2] == ["variable wave", "density"]
    assert first[0] == "friendship 1" and first[header.index("jaccard")] == ""
    assert [second[header.index(name)] for name in ("0_to_1", "jaccard")] == ["39", "0.27"]
    with pytest.raises(nd.ModelError, match="needs a table.*Panel"):
        nd.to_docx(CLASS)


def test_rows_take_the_users_words_and_stand_by_variable():
    model = nd.Coevolution(friendship=nd.SAOM([ef.Density()]), effort=nd.SAOM([ef.LinearShape()]))
    fit = made_up(model)
    words = {"friendship: density": "Outdegree", "effort: rate_2": None}
    table = nd.compare([fit, fit], labels=words)
    rates = ["friendship: rate_1", "friendship: rate_2"]
    shown = [row[0] for row in cells_of(table.to_docx())[1:]]
    assert shown[:5] == [*rates, "Outdegree", "effort: rate_1", "effort: linear_shape"]
    assert "\nOutdegree," in table.to_csv() and "effort: rate_2" not in table.to_csv()
    with pytest.raises(nd.ModelError, match="no row 'friendship: densty'.*friendship: density"):
        nd.compare(fit, labels={"friendship: densty": "Outdegree"})


def test_latex_sets_powers_of_ten_and_words_apart():
    cells = [("-3.2e-04", "*", "(2.0e-05)"), ("-inf", "", "(fixed)")]
    text = latex.tabular(["a", "b"], [("x", cells)], [["Converged", "yes", "NO"]], "")
    row = r"x & $-3.2 \times 10^{-4}$ & $^{*}$ ($2.0 \times 10^{-5}$) & $-\infty$ &  (fixed)"
    assert row in text and "{yes}" in text and "{NO}" in text
