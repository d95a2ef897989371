"""A contrast means the same when a fit meets data with other levels."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from netdyn.ergm.layout import Layout
from netdyn.families.contrasts import contrasts_of
from tests import graphs


def school(levels, seed=0, directed=True, n=30):
    team = np.resize(list(levels), n)
    pull = np.where(team == "b", 0.9, 0.5)
    x = np.random.default_rng(seed).random((n, n)) < np.outer(pull, pull)
    x = x if directed else np.triu(x) | np.triu(x).T
    return nd.Network(x, directed, covariates={"team": team})


@pytest.mark.parametrize("levels", ["bc", "cd", "bd", "ad"])
@pytest.mark.parametrize(
    ("term", "directed"),
    [
        (T.NodeFactor("team"), True),
        (T.NodeFactor("team"), False),
        (T.NodeFactor("team", "receiver"), True),
        (T.NodeMix("team"), True),
        (T.NodeMix("team"), False),
    ],
)
def test_every_tie_keeps_its_log_odds_without_some_levels(term, directed, levels):
    model, data = nd.ERGM(T.Edges(), term), school("abcd", 0, directed, 48)
    fit, team = model.fit(data), data.covariates["team"]
    kept = np.isin(team, list(levels))
    part = nd.Network(data.to_numpy()[kept][:, kept], directed, covariates={"team": team[kept]})
    within = data.to_numpy() * np.outer(kept, kept)
    expected = graphs.statistics(model, within[None], data)[0] @ fit.summary()["estimate"]
    theta = model.simulate(part, fit, draws=2, seed=1).summary()["theta"]
    assert model.statistics(part) @ theta == pytest.approx(expected)
    start = Layout(model, part).some_values(fit, "start")
    np.testing.assert_allclose(list(start.values()), theta)


def test_a_contrast_that_cannot_be_converted_is_refused_but_no_start_value():
    model = nd.ERGM(T.Edges(), T.NodeFactor("team"))
    fit = model.fit(school("bc"))
    with pytest.raises(nd.ModelError, match=r"baseline.*knows only the levels"):
        model.simulate_network(school("ac"), fit)
    assert list(Layout(model, school("ac")).some_values(fit, "start")) == [0]
    alone = nd.ERGM(T.NodeFactor("team"))
    with pytest.raises(nd.ModelError, match="no Edges term"):
        alone.simulate(school("bc"), alone.fit(school("abc")))


@pytest.mark.parametrize("term", [T.NodeFactor("team"), T.NodeMix("team")])
def test_a_meta_analysis_pools_only_one_baseline(term):
    schools = [school(levels, k) for k, levels in enumerate(["bc", "abc", "abc"])]
    fits = nd.fit_groups(nd.ERGM(T.Edges(), T.Mutual(), term), schools, seed=1)
    with pytest.warns(nd.NetdynWarning, match="baseline.*another level in 'group 1'"):
        meta = nd.meta_analysis(fits)
    groups = meta.summary()["groups"]
    assert groups.pop("mutual") == 3
    assert (groups == 2).all()
    assert "baseline" in repr(meta)


def test_a_fit_that_was_loaded_without_its_model_still_has_its_baselines():
    fit = nd.ERGM(T.Edges(), T.NodeFactor("team", "sender")).fit(school("bc"))
    bare = type(fit)(dict(fit), model=nd.ModelError("no"), data=fit.data, attrs=dict(fit.attrs))
    assert contrasts_of(bare) == contrasts_of(fit) != {}
