"""Temporal models with their data, checks, files and refusals."""

import pickle

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from tests.test_tergm_exact import both_parts, random_waves

QUICK = {"seed": 1, "threads": 1}
WAVES = random_waves(7, 1, n=10)[0]
PANEL = nd.Panel({"advice": WAVES}, covariates={"team": list("aabbbccccc")})


@pytest.fixture(scope="module")
def fits():
    models = both_parts(), both_parts(T.Mutual()), both_parts(T.Mutual(), T.TransitiveTriplets())
    return [model.fit(PANEL, **QUICK) for model in models]


def test_a_fit_has_labels_and_headings_and_survives_a_file(fits, tmp_path):
    fit = fits[1]
    labels = [f"{a}: {b}" for a in ("formation", "persistence") for b in ("edges", "mutual")]
    assert fit.model.parameters(PANEL) == labels == list(fit.summary().index)
    assert {"formation", "persistence"} <= set(repr(fit).splitlines())
    assert fit.data is PANEL
    fit.to_netcdf(tmp_path / "fit.nc")
    for loaded in (nd.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert loaded == fit
        assert loaded.model == fit.model
        assert loaded.model.statistics(loaded.data).equals(fit.model.statistics(PANEL))
    assert list(nd.compare(*fits[:2]).to_frame().index) == labels


def test_a_bootstrap_survives_a_file_and_allows_for_missing_ties(tmp_path):
    waves = random_waves(8, 1, waves=6, n=8)[0]
    waves[2, 0] = np.nan
    model = nd.TERGM(nd.ERGM(T.Edges(), T.Offset(T.Mutual(), 0.1), T.TwoPaths(), T.Memory()))
    fit = model.fit(list(waves), nd.Pseudolikelihood(bootstrap=100), seed=1)
    plain = model.fit(list(waves), "pseudolikelihood", seed=1)
    assert fit.estimates["estimate"].equals(plain.estimates["estimate"])
    table = fit.summary().drop("mutual")
    assert ((table["2.5%"] < table["estimate"]) & (table["estimate"] < table["97.5%"])).all()
    fit.to_netcdf(tmp_path / "fit.nc")
    assert repr(nd.load(tmp_path / "fit.nc")) == repr(fit)


def test_a_checkpoint_and_more_threads_give_the_same_fit(fits, tmp_path):
    for _ in range(2):
        again = fits[2].model.fit(PANEL, seed=1, threads=2, checkpoint=tmp_path / "run")
        assert again.estimates.equals(fits[2].estimates)


def test_tests_of_nested_models_agree(fits):
    ratio = nd.likelihood_ratio_test(*fits[1:], **QUICK)
    gain = fits[2].attrs["log_likelihood"] - fits[1].attrs["log_likelihood"]
    error = np.hypot(ratio.mc_error, 2 * fits[2].attrs["log_likelihood_error"])
    assert ratio.df == 2
    assert abs(ratio.statistic - 2 * gain) < 4 * error
    # With independent ties, the score of a Time term is that of a table of two rows.
    score = nd.score_test(fits[0], T.Form(T.Time()), variable="advice", **QUICK)
    empty = (WAVES[:2] == 0) & ~np.eye(10, dtype=bool)
    new, size = (WAVES[1:] * empty).sum(axis=(1, 2)), empty.sum(axis=(1, 2))
    share = new.sum() / size.sum()
    pearson = ((new - share * size) ** 2 / (size * share * (1 - share))).sum()
    assert abs(score.statistic - pearson) < 4 * score.mc_error + 0.02
    with pytest.raises(nd.ModelError, match="different waves"):
        nd.score_test(fits[0], T.Memory(lag=2))
    lagged = nd.TERGM(nd.ERGM(T.Edges(), T.Memory(), T.Memory(lag=2))).fit(PANEL)
    with pytest.raises(nd.ModelError, match="different waves"):
        nd.likelihood_ratio_test(nd.TERGM(nd.ERGM(T.Edges())).fit(PANEL), lagged)


def test_goodness_of_fit_compares_each_period_with_its_later_wave(fits):
    def ties(network):
        return network.to_numpy().sum()

    result = nd.goodness_of_fit(
        fits[0], ties, variable="advice", by_period=True, draws=300, **QUICK
    )
    forms, lasts = 1 / (1 + np.exp(-fits[0].estimates["estimate"].values))
    for period in (1, 2):
        test, before = result[f"ties, period {period}"], WAVES[period - 1].sum()
        assert test.observed.item() == WAVES[period].sum()
        expected = lasts * before + forms * (90 - before)
        assert abs(test.simulated[0].mean() - expected) < 5 * test.simulated[0].sem()


def test_two_mode_groups_are_checked_and_studied():
    waves = 1.0 * (np.random.default_rng(1).random((2, 3, 8, 5)) < 0.4)
    panels = [nd.Panel({"clubs": nd.TwoMode(x)}) for x in (waves[0], waves[1, :2])]
    fit = both_parts().fit(panels)
    result = nd.goodness_of_fit(fit, by_period=True, draws=20, **QUICK)
    assert "shared_nodes, period 1 of group 2" in result
    study = nd.simulation_study(fit.model, panels, [-1, 1], replications=12, **QUICK).summary()
    assert (abs(study["mean"] - [-1, 1]) < 4 * study["sd"] / np.sqrt(12)).all()


def test_a_period_has_the_covariates_of_its_start_without_centring():
    generator = np.random.default_rng(2)
    mood, age, near = generator.integers(5, size=(10, 3)), generator.random((10, 2)), WAVES[::-1]
    other = random_waves(9, 1, n=10)[0]
    panel = nd.Panel(
        {"advice": WAVES, "other": np.where(np.arange(10) == 0, other + 10, other)},
        covariates={"age": age},
        behaviors={"mood": mood},
        dyadic={"near": near},
    )
    terms = [T.NodeCov(name, "sender") for name in ("mood", "age")]
    model = nd.ERGM(*terms, T.EdgeCov("near"), T.EdgeCov("other"))
    values = mood.T[:2, :, None], age.T[:, :, None], near[:2], other[:2]
    expected = [(WAVES[1:] * value).sum() for value in values]
    np.testing.assert_allclose(nd.TERGM(model, network="advice").statistics(panel), expected)
    longer = nd.TERGM(model, network="advice").simulate_panel(panel, [0] * 4, steps=4, seed=1)
    np.testing.assert_array_equal(longer.behaviors["mood"], mood[:, [0, 1, 2, 2, 2]])
    with pytest.raises(nd.DataError, match="Choose one with network="):
        nd.TERGM(model).statistics(panel)
    with pytest.raises(nd.DataError, match="Did you mean 'advice'"):
        nd.TERGM(model, network="advise").statistics(panel)


def test_forward_simulation_keeps_what_is_given():
    waves = WAVES.copy()
    waves[:, 0, 1], waves[:, 1, 0], waves[0, 2] = 10, 11, np.nan
    panel = nd.Panel({"x": waves}, presence={9: [(1, 2.5)]})
    model, nothing_lasts = both_parts(), [-np.inf, -np.inf]
    made = np.array(model.simulate_panel(panel, nothing_lasts, steps=4, seed=1).networks["x"])
    np.testing.assert_array_equal(made[0], panel.networks["x"][0].to_numpy())
    assert made.shape == (5, 10, 10)
    assert (made[1:, 0, 1] == 10).all()
    assert (made[1:, 1, 0] == 11).all()
    assert made[1].sum() == made[4, :9, :9].sum() == 21
    np.testing.assert_array_equal(made[4, 9], waves[2, 9])
    late = panel.replace(presence={9: [(2.5, 3)]})
    assert model.simulate_panel(late, nothing_lasts, steps=1, seed=1).presence[9] == ()
    frozen = model.simulate_panel(PANEL, [-np.inf, np.inf], wave=3, steps=2, seed=1)
    np.testing.assert_array_equal(frozen.networks["advice"], WAVES[[0, 1, 2, 2, 2]])
    start = nd.Network(WAVES[0] * WAVES[0].T, False)
    grown = both_parts(max_degree=6).simulate_panel(start, [2, 2], steps=2, seed=1)
    assert grown.kind("network") == "undirected"
    assert np.array(grown.networks["network"]).sum(axis=2).max() == 6
    assert [type(x) for x in model.simulate_network(PANEL, [0, 0], seed=1)] == [nd.Network] * 2
    with pytest.raises(nd.ModelError, match="Say with steps="):
        model.simulate_panel(PANEL, [0, 0], wave=3)


def test_two_modes_go_forward_among_those_present_with_another_network_as_covariate():
    clubs, wishes = 1.0 * (np.random.default_rng(3).random((2, 2, 6, 4)) < 0.5)
    networks = {"clubs": nd.TwoMode(clubs), "wishes": nd.TwoMode(wishes)}
    panel = nd.Panel(networks, presence={0: [(1.5, 2)]})
    model = nd.TERGM(nd.ERGM(T.Edges(), T.EdgeCov("wishes")), network="clubs")
    made = np.array(model.simulate_panel(panel, [-30, 60], steps=2, seed=1).networks["clubs"])
    np.testing.assert_array_equal(made[1], np.vstack([clubs[1, :1], wishes[0, 1:]]))
    np.testing.assert_array_equal(made[2], wishes[1])


def test_a_level_without_new_ties_gets_minus_infinity():
    waves = WAVES.copy()
    waves[1:, :2, :2] = 0
    waves[0, :2, :2] = [[0, 1], [0, 0]]
    formation = nd.ERGM(T.Edges(), T.NodeMatch("team", by_level=True))
    model = nd.TERGM(formation=formation, persistence=nd.ERGM(T.Edges()))
    with pytest.warns(nd.NetdynWarning, match="as small as it can be"):
        fit = model.fit(PANEL.replace(networks={"advice": waves}))
    assert np.isneginf(fit.estimates["estimate"]).values.tolist() == [0, 1, 0, 0, 0]


def test_levels_keep_their_meaning_in_simulations_and_on_other_data():
    model = nd.TERGM(nd.ERGM(T.Edges(), T.Time(levels=[2])))
    made = np.array(model.simulate_panel(PANEL, [-30, 60], steps=3, seed=1).networks["advice"])
    assert made[1:].sum(axis=(1, 2)).tolist() == [0, 90, 0]
    model = both_parts(T.NodeFactor("team", "sender"))
    fit, others = model.fit(PANEL), PANEL.replace(actors=range(2, 10))
    old = fit.estimates["estimate"].values.reshape(2, 3)
    expected = np.column_stack([old[:, 0] + old[:, 1], old[:, 2] - old[:, 1]])
    np.testing.assert_allclose(model.bind(others).layout.theta(fit), expected.ravel())


def test_the_parts_of_a_separable_model_can_be_fitted_alone(fits):
    alone = nd.TERGM(persistence=fits[1].model.persistence).fit(PANEL)
    np.testing.assert_allclose(alone.estimates["estimate"], fits[1].estimates["estimate"][2:])
    assert "a tie forms with probability 1/2" in alone.attrs["notes"][0]


def test_bad_models_and_data_are_refused():
    edges = nd.ERGM(T.Edges())
    for arguments in ([], ["edges"], [nd.TERGM(edges)]):
        with pytest.raises(nd.ModelError, match="TERGM takes ERGMs"):
            nd.TERGM(*arguments)
    with pytest.raises(nd.ModelError, match="different constraints"):
        nd.TERGM(nd.ERGM(T.Mutual(), max_degree=3), formation=nd.ERGM(T.Edges(), max_degree=4))
    with pytest.raises(nd.ModelError, match="sum of the ties over all periods"):
        nd.TERGM(nd.ERGM(T.Memory(), fixed_density=True)).fit(PANEL)
    with pytest.raises(nd.ModelError, match="no reference="):
        nd.TERGM(nd.ERGM(T.Edges(), reference="Poisson"))
    refusals = {
        "needs a Panel": nd.Network(WAVES[0]),
        "binary ties": [nd.Network(nd.Valued(2 * x)) for x in WAVES],
        "Waves 1 and 2 differ": [WAVES[0], WAVES[1, :5, :5]],
        "panel has none": nd.Panel(behaviors={"mood": [[1, 2], [2, 1], [1, 1]]}),
        "are two actors present": PANEL.replace(presence=[[(1, 1.5)]] * 9 + [[(1, 3)]]),
        "nd.Undirected": nd.Panel({"x": np.maximum(WAVES, WAVES.transpose(0, 2, 1))}),
    }
    for message, data in refusals.items():
        with pytest.raises(nd.DataError, match=message):
            nd.TERGM(edges).fit(data)
