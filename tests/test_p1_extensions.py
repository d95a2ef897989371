"""p1 with several relations, shared parameters and covariates, against its plain likelihood."""

from itertools import combinations, product

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import linalg, optimize, special

import netdyn as nd
from examples import holland_leinhardt_1981 as paper
from netdyn import terms as T
from netdyn.p1 import Ties, Varying
from tests.exact import Z_LIMIT, z_of_mean

N = 22
RANDOM = np.random.default_rng(0)
GROUP, AGE, NEAR = np.arange(N) % 3, RANDOM.normal(size=N).round(), RANDOM.normal(size=(N, N))
SAME, GAP, ONE = GROUP[:, None] == GROUP, np.abs(AGE[:, None] - AGE), np.ones((N, N))
MONKS = nd.datasets.sampson()


def relations(count, irregular=False):
    random = np.random.default_rng(count)
    common = np.triu(random.random((N, N)) < 0.15)
    x = ((random.random((count, N, N)) < 0.4) | common | common.T) * (1.0 - np.eye(N))
    if irregular:
        x[0, 0, 1:4] = x[0, 2, 0] = x[-1, 4, 5] = x[-1, 9, 7] = np.nan
        x[0, 3, 5], x[-1, 6, 1], x[0, 5, 4] = 10, 11, 11
    return x


def data_of(x):
    covariates = {"group": GROUP, "age": AGE, "born": 2000 - AGE}
    networks = [nd.Network(own, covariates=covariates, dyadic={"near": NEAR}) for own in x]
    return networks[0] if len(x) == 1 else networks


def directed(*codes, weight=ONE):
    """A sum over i != j of products such as "xY", in which a capital is the tie from j to i."""

    def statistic(ties, i, j):
        return sum(
            np.outer(weight[a, b], np.prod([ties[c] for c in way], axis=0))
            for code in codes
            for a, b, way in ((i, j, code), (j, i, code.swapcase()))
        )

    return statistic


def mutual(*codes, weight=ONE):
    return directed(*codes, weight=weight / 2)


def of_actors(label, *codes, end):
    rows = [np.outer(np.arange(N) == actor, np.ones(N)) for actor in range(N)]
    weights = rows if end == "sender" else [row.T for row in rows]
    return {f"{label}({k})": directed(*codes, weight=w) for k, w in enumerate(weights)}


def degrees(prefix, *codes):
    senders = of_actors(prefix + "sender", *codes, end="sender")
    return senders | of_actors(prefix + "receiver", *codes, end="receiver")


def basic(*names):
    found = {}
    for r in names:
        found |= {f"{r}: density": directed(r), f"{r}: reciprocity": mutual(r + r.upper())}
    for a, b in combinations(names, 2):
        scope = f"{a} & {b}: " if len(names) > 2 else ""
        found[scope + "exchange"] = directed(a + b.upper())
        found[scope + "multiplexity"] = directed(a + b)
    return found


class Plain:
    """The likelihood on a list of each pair's states. Effects of one kind sum to zero."""

    def __init__(self, x, statistics, possible=True):
        states = np.array(list(product((0, 1), repeat=2 * len(x))))
        i, j = np.triu_indices(N, 1)
        ties = dict(zip("xXyYzZ", states.T, strict=False))
        self.labels = list(statistics)
        self.table = np.stack([f(ties, i, j) for f in statistics.values()], axis=-1)
        cells = np.stack([x[:, i, j], x[:, j, i]], axis=1).reshape(-1, i.size).T[:, None]
        self.differs, self.missing = np.abs(states - cells % 10) > 0, np.isnan(cells)
        self.seen = ~self.differs.any(axis=2)
        self.possible = ~(self.differs & (cells >= 10)).any(axis=2) & possible
        self.states = states
        kinds = [label.removesuffix("(0)") for label in self.labels if label.endswith("(0)")]
        sums = [[label.startswith(kind + "(") for label in self.labels] for kind in kinds]
        self.basis = linalg.null_space(np.array(sums, float).reshape(-1, len(self.labels)))

    def moments(self, theta, support):
        logits = np.where(support & self.possible, self.table @ theta, -np.inf)
        total = special.logsumexp(logits, axis=1, keepdims=True)
        chances = np.exp(logits - total)
        return total.sum(), chances, (chances[:, None] @ self.table)[:, 0]

    def value(self, theta):
        seen, _, observed = self.moments(theta, self.seen)
        total, _, expected = self.moments(theta, True)
        return seen - total, (observed - expected).sum(axis=0)

    def variance(self, theta, support):
        _, chances, means = self.moments(theta, support)
        rows = (np.sqrt(chances)[..., None] * self.table).reshape(-1, theta.size)
        return rows.T @ rows - means.T @ means

    def inverse(self, information):
        return self.basis @ np.linalg.inv(self.basis.T @ information @ self.basis) @ self.basis.T

    def fit(self):
        def loss(free):
            value, gradient = self.value(self.basis @ free)
            return -value, -gradient @ self.basis

        best = optimize.minimize(loss, np.zeros(self.basis.shape[1]), jac=True, tol=1e-5)
        theta = self.basis @ best.x
        information = self.variance(theta, True) - self.variance(theta, self.seen)
        return theta, self.inverse(information), -best.fun

    def fisher(self, theta):
        """The variance of the score, over all that each pair could have shown."""
        _, chances, means = self.moments(theta, True)
        unlike = self.states[:, None] != self.states
        alike = ~(unlike & ~self.missing[:, None]).any(axis=3) * chances[:, None]
        scores = alike @ self.table / np.maximum(alike.sum(axis=2), 1e-300)[..., None]
        rows = (np.sqrt(chances)[..., None] * (scores - means[:, None])).reshape(-1, theta.size)
        return rows.T @ rows


P1 = {"density": directed("x"), "reciprocity": mutual("xX")}
PSI = {"psi_1": directed("xXy"), "psi_2": directed("xyY"), "psi_12": mutual("xXyY")}
MATCH, BY_ACTOR = T.NodeMatch("group"), Varying("reciprocity", "actor")
COVARIATES = {
    MATCH.label: directed("x", weight=SAME),
    T.AbsDiff("age").label: directed("x", weight=GAP),
    f"reciprocity * {MATCH.label}": mutual("xX", weight=SAME),
}
BY_COVARIATES = [MATCH, T.AbsDiff("age"), Varying("reciprocity", MATCH)]
CASES = {
    "covariates": (1, nd.P1(terms=BY_COVARIATES), P1 | COVARIATES | degrees("", "x")),
    "pairs and a year": (
        1,
        nd.P1(sender=False, terms=[T.EdgeCov("near"), T.NodeCov("age", side="sender")]),
        P1
        | {T.EdgeCov("near").label: directed("x", weight=NEAR)}
        | {T.NodeCov("age", side="sender").label: directed("x", weight=AGE[:, None] * ONE)}
        | of_actors("receiver", "x", end="receiver"),
    ),
    "reciprocity by actor": (
        1,
        nd.P1(sender=False, terms=[BY_ACTOR]),
        P1
        | of_actors("receiver", "x", end="receiver")
        | of_actors("reciprocity by actor", "xX", end="sender"),
    ),
    "psi": (
        2,
        nd.BivariateP1(psi=True),
        basic("x", "y") | PSI | degrees("x: ", "x") | degrees("y: ", "y"),
    ),
    "all shared": (
        2,
        nd.BivariateP1(
            shared=["density", "reciprocity", "sender", "receiver", ["exchange", "multiplexity"]],
            terms=[Varying("density", T.EdgeCov("near"), shared=True), Varying("exchange", MATCH)],
        ),
        {"density": directed("x", "y"), "reciprocity": mutual("xX", "yY")}
        | {"exchange = multiplexity": directed("xY", "xy")}
        | {T.EdgeCov("near").label: directed("x", "y", weight=NEAR)}
        | {f"exchange * {MATCH.label}": directed("xY", weight=SAME)}
        | degrees("", "x", "y"),
    ),
    "three": (
        3,
        nd.MultivariateP1(
            sender=False, shared=[["x: receiver", "z: receiver"]], terms=[Ties(["x", "y"], "z")]
        ),
        basic("x", "y", "z")
        | {"ties(x & y; returned z)": directed("xyZ")}
        | of_actors("x + z: receiver", "x", "z", end="receiver")
        | of_actors("y: receiver", "y", end="receiver"),
    ),
}


@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_estimates_and_errors_match_a_plain_maximisation(case, irregular):
    count, model, statistics = CASES[case]
    x = relations(count, irregular)
    fit, (theta, covariance, value) = model.fit(data_of(x)), Plain(x, statistics).fit()
    assert fit.converged and list(fit.summary().index) == list(statistics)
    assert fit.attrs["log_likelihood"] == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(fit.estimates["estimate"], theta, atol=1e-3)
    np.testing.assert_allclose(fit.estimates["covariance"], covariance, atol=1e-3)
    np.testing.assert_allclose(fit.estimates["std_error"], np.diag(covariance) ** 0.5, atol=1e-3)


def test_infinite_effects_leave_the_others_as_on_the_states_that_remain():
    x = relations(1, irregular=True)
    x[0, :, 8] = 0  # nobody chooses this actor, who then has no mutual pair either
    x[0, 12] *= 1 - x[0, :, 12]  # and this one returns no tie
    fit = nd.P1(sender=False, terms=[BY_ACTOR, MATCH]).fit(data_of(x))
    table, gone = fit.summary(), ["receiver(8)", "reciprocity by actor(12)"]
    assert (table["estimate"][gone] == -np.inf).all()
    gone.append("reciprocity by actor(8)")
    assert set(table.index[table["std_error"].isna()]) == set(gone)
    statistics = CASES["reciprocity by actor"][2] | {MATCH.label: COVARIATES[MATCH.label]}
    possible = ~Plain(x, {label: statistics.pop(label) for label in gone}).table.any(axis=2)
    theta, covariance, value = Plain(x, statistics, possible).fit()
    assert fit.attrs["log_likelihood"] == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(table["estimate"][list(statistics)], theta, atol=1e-3)
    errors = table["std_error"][list(statistics)]
    np.testing.assert_allclose(errors, np.diag(covariance) ** 0.5, atol=1e-3)


def test_a_block_without_mutual_pairs_and_a_product_that_never_occurs_are_infinite():
    x = relations(3)
    x[0] = np.where(SAME, np.triu(x[0]), x[0])
    x[2] *= 1 - x[0] * x[1]
    terms = [Varying("x: reciprocity", MATCH), Ties(["x", "y", "z"])]
    estimate = nd.MultivariateP1(terms=terms).fit(data_of(x)).summary()["estimate"]
    infinite = [f"x: reciprocity * {MATCH.label}", "ties(x & y & z)"]
    assert estimate[np.isinf(estimate)].to_dict() == dict.fromkeys(infinite, -np.inf)


def test_without_effects_of_actors_it_is_an_ergm_in_any_unit():
    network = data_of(relations(1))
    terms = [T.NodeCov("born"), T.NodeMix("group")]
    ours = nd.P1(True, False, False, terms=terms).fit(network).summary()
    theirs = nd.ERGM(T.Edges(), T.Mutual(), *terms).fit(network).summary()
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(ours[columns], theirs[columns], rtol=1e-4, atol=1e-6)


def test_a_covariate_that_follows_from_other_statistics_is_named_and_has_no_degree_of_freedom(
    tmp_path,
):
    network, age = data_of(relations(1)), T.NodeCov("age", side="receiver")
    null, fit = nd.P1().fit(network), nd.P1(terms=[age, MATCH]).fit(network)
    fit.to_netcdf(tmp_path / "fit.nc")
    fit = nd.load(tmp_path / "fit.nc")
    (note,) = fit.attrs["notes"]
    assert repr(age.label) in note and "'receiver'" in note and "'sender'" not in note
    without = nd.P1(terms=[MATCH]).fit(network).summary()
    np.testing.assert_allclose(fit.summary().drop(age.label), without, atol=1e-6)
    assert nd.likelihood_ratio_test(null, fit).df == nd.score_test(null, age, MATCH).df == 1
    # Three blocks have six kinds of pairs. The actors' effects span three of them.
    blocks = nd.P1(terms=[BY_ACTOR, Varying("reciprocity", T.NodeMix("group"))]).fit(network)
    assert blocks.estimates["redundant"].sum() == 2


def test_nesting_goes_by_the_statistics_and_not_by_their_labels():
    one, two = data_of(relations(1)), data_of(relations(2))

    def df(small, large, data=one):
        return nd.likelihood_ratio_test(small.fit(data), large.fit(data)).df

    assert df(
        nd.BivariateP1(shared=["receiver", "reciprocity"]), nd.BivariateP1(psi=True), two
    ) == (N - 1 + 1 + 3)
    by_group = Varying("reciprocity", T.NodeFactor("group"))
    assert df(nd.P1(terms=[by_group]), nd.P1(terms=[BY_ACTOR])) == N - 3
    assert df(nd.P1(terms=[MATCH]), nd.P1(terms=[T.NodeMix("group")])) == 3
    with pytest.raises(nd.ModelError, match="not nested.*lacks.*group"):
        df(nd.P1(terms=[MATCH]), nd.P1(terms=[BY_ACTOR]))
    with pytest.raises(nd.ModelError, match="not nested.*x: receiver"):
        df(nd.BivariateP1(sender=False), nd.BivariateP1(shared="receiver", psi=True), two)


@pytest.mark.parametrize(
    ("case", "null", "keys", "df"),
    [
        ("covariates", nd.P1(False), ["reciprocity", *BY_COVARIATES], 4),
        ("psi", nd.BivariateP1(), ["psi"], 3),
        ("reciprocity by actor", nd.P1(True, False, False), ["receiver", BY_ACTOR], 2 * N - 2),
        ("reciprocity by actor", nd.P1(sender=False), [CASES["reciprocity by actor"][1]], N - 1),
    ],
)
def test_the_score_test_is_raos(case, null, keys, df):
    count, _, statistics = CASES[case]
    x = relations(count, irregular=True)
    fit, plain = null.fit(data_of(x)), Plain(x, statistics)
    theta = fit.summary()["estimate"].reindex(plain.labels, fill_value=0)
    score, inverse = plain.value(theta.values)[1], plain.inverse(plain.fisher(theta.values))
    test = nd.score_test(fit, *keys)
    assert (test.statistic, test.df) == (pytest.approx(score @ inverse @ score, rel=1e-5), df)
    step = (theta + inverse @ score)[test.one_step.index]
    np.testing.assert_allclose(test.one_step, step, atol=1e-5)


def test_the_score_test_of_fixed_and_shared_parameters_and_with_infinite_ones():
    fixed = nd.P1().fit(MONKS, nd.MaximumLikelihood(fixed={"reciprocity": 0}))
    left_out = nd.score_test(nd.P1(False).fit(MONKS), "reciprocity")
    assert nd.score_test(fixed).statistic == pytest.approx(left_out.statistic)
    x = MONKS.to_numpy()
    x[1:, 0] = 10  # to condition on the first monk's column is to estimate his effect as -inf
    conditioned = nd.score_test(nd.P1(False).fit(x), "reciprocity")
    assert conditioned.statistic == pytest.approx(left_out.statistic)
    x = relations(2)
    fit = nd.BivariateP1(sender=False, shared="receiver").fit(data_of(x))
    plain = Plain(
        x,
        basic("x", "y")
        | of_actors("x: receiver", "x", end="receiver")
        | of_actors("y: receiver", "y", end="receiver"),
    )
    estimate = fit.summary()["estimate"].to_numpy()
    theta = np.append(estimate, estimate[-N:])
    score, test = plain.value(theta)[1], nd.score_test(fit, nd.BivariateP1(sender=False))
    assert test.df == N - 1
    assert test.statistic == pytest.approx(score @ plain.inverse(plain.fisher(theta)) @ score)


def test_a_saved_fit_simulates_and_predicts_by_the_plain_probabilities(tmp_path):
    count, model, statistics = CASES["all shared"]
    x = relations(count, irregular=True)
    model.fit(data_of(x)).to_netcdf(tmp_path / "fit.nc")
    fit, plain = nd.load(tmp_path / "fit.nc"), Plain(x, statistics)
    assert fit.model == model
    _, chances, means = plain.moments(fit.estimates["estimate"].values, True)
    upper, ties = np.triu_indices(N, 1), chances @ plain.states[:, 2:]
    fitted = nd.p1.fitted(fit, "y").to_numpy()
    np.testing.assert_allclose(np.transpose([fitted[upper], fitted.T[upper]]), ties, atol=1e-9)
    draws = model.simulate(fit.data, fit, draws=300, seed=1, states=True)
    drawn = np.stack([stack.values[0] for stack in draws.states.values()], axis=1)
    scores = draws.simulated["score"].values[0]
    first = Plain(drawn[0].astype(float), statistics)
    np.testing.assert_allclose(scores[0], first.table[first.seen].sum(0) - means.sum(0), atol=1e-8)
    assert z_of_mean(scores[:, :8], 0) < Z_LIMIT
    assert "outdegree" in repr(nd.goodness_of_fit(fit, draws=20, seed=1)).lower()


def test_the_bootstrap_and_iterative_scaling_serve_the_larger_models():
    data = data_of(relations(2))
    null, model = nd.BivariateP1(shared=["sender", "receiver"]), nd.BivariateP1(psi=True)
    fit = null.fit(data)
    scaled = null.fit(data, nd.MaximumLikelihood(algorithm="scaling"))
    np.testing.assert_allclose(scaled.summary(), fit.summary(), atol=1e-5)
    test = nd.likelihood_ratio_test(fit, model.fit(data), bootstrap=4, seed=1)
    assert test.df == 2 * N - 2 + 3 and test.p_value in np.arange(1, 6) / 5


def test_the_scaling_of_independent_ties_takes_the_papers_steps_to_the_maximum():
    x, model = relations(1)[0], nd.P1(reciprocity=False)
    fit = model.fit(x, nd.MaximumLikelihood(algorithm="tie-scaling"))
    np.testing.assert_allclose(fit.summary(), model.fit(x).summary(), atol=1e-6)
    path = fit.iterations.isel(chain=0).to_dataarray().values.T
    chances = special.expit(path[:, :1, None] + path[:, 1 : N + 1, None] + path[:, None, N + 1 :])
    p = chances[0] * (1 - np.eye(N))
    for axis in (1, 0, None):  # (47) to (53), and then a step for the density
        q, ties = 1 - np.eye(N) - p, x.sum(axis, keepdims=True)
        p = p * ties / p.sum(axis, keepdims=True)
        q = q * (1 - np.eye(N) - x).sum(axis, keepdims=True) / q.sum(axis, keepdims=True)
        p = p / (p + q + np.eye(N))
    np.testing.assert_allclose(chances[1] * (1 - np.eye(N)), p, atol=1e-8)
    np.testing.assert_allclose(chances[-3], chances[-1], atol=1e-5)  # Newton's steps add nothing


def test_katz_and_wilsons_moments_match_enumeration():
    out = [1, 2, 3, 2, 0]
    choices = [combinations(np.delete(np.arange(5), i), d) for i, d in enumerate(out)]
    x = np.array([[np.isin(range(5), row) for row in rows] for rows in product(*choices)], int)
    counts = (x * x.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
    for k in (counts.argmin(), counts.argmax()):
        z = (counts[k] - counts.mean()) / counts.std()
        assert nd.p1.katz_wilson_test(x[k]).statistic == pytest.approx(z)


def test_figures_3_4_and_6_and_table_6():
    table, fit = paper.figure_3b(500), nd.P1().fit(MONKS)
    gaps = (table["ours"].round(2) - table["printed"]).round(2)
    assert gaps[gaps != 0].tolist() == [0.02, -0.01]  # (6) and (7) do not give two printed values
    frequencies = nd.p1.residual_frequencies(fit)["frequency"]
    printed = 100 * MONKS.to_numpy() - paper.numbers(paper.TABLE_4).reshape(18, 18)
    # Table 4 is off by up to 0.01, which moves those next to a boundary into the next class.
    moved = np.floor(np.abs(printed) / 10) != np.abs(100 * nd.p1.residuals(fit)).round() // 10
    assert frequencies.sum() == 289
    assert np.abs(np.cumsum(frequencies - paper.TABLE_6)).sum() <= moved.sum(axis=None) < 20
    figures = paper.figures()
    assert [ax.get_title() for ax in figures[4].axes[:2]] == ["003: 293", "012: 257"]
    assert sum(len(ax.texts) for ax in figures[4].axes) == 48  # the types have 3 ties on average
    marks = figures[6].axes[0].collections[0].get_offsets()
    assert len(marks) == (nd.p1.residuals(fit) >= 0.7).sum(axis=None) and [13, 12] in marks.tolist()
    plt.close("all")


ONE_NETWORK, TWO = data_of(relations(1)), data_of(relations(2))
ML = nd.MaximumLikelihood


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.P1(terms=[T.Triangles()]).fit(MONKS), "Triangles"),
        (lambda: nd.P1(terms=[T.Mutual()]).fit(MONKS), "Varying"),
        (lambda: nd.P1(terms=[MATCH]).fit(MONKS), "covariate named 'group'"),
        (lambda: nd.P1(terms=["group"]), "p1 takes terms"),
        (lambda: nd.P1(terms=[MATCH, MATCH]).fit(ONE_NETWORK), "repeats"),
        (lambda: nd.P1(terms=[Varying("density", "actor")]).fit(MONKS), "follows from the others"),
        (lambda: nd.P1(False, terms=[BY_ACTOR]).fit(MONKS), "must be estimated"),
        (lambda: nd.P1(terms=[Varying("exchange", MATCH)]).fit(ONE_NETWORK), "not among"),
        (lambda: nd.P1(terms=[Varying("reciprocity", T.EdgeCov("near"))]).fit(TWO[0]), "direction"),
        (lambda: nd.P1(terms=[MATCH]).fit(TWO[0], ML(algorithm="scaling")), "no covariates"),
        (lambda: nd.P1(terms=[MATCH]).fit(TWO[0], ML(fixed={MATCH.label: -np.inf})), "structural"),
        (lambda: nd.P1().fit(MONKS, ML(algorithm="tie-scaling")), "independent ties"),
        (lambda: Varying("reciprocity", "group"), "by must be"),
        (lambda: nd.BivariateP1(shared="density").fit(TWO), "can be shared only"),
        (lambda: nd.BivariateP1(shared="reciever").fit(TWO), "not among"),
        (lambda: nd.BivariateP1(shared="exchange").fit(TWO), "two or more"),
        (lambda: nd.BivariateP1(shared=[["x: sender", "exchange"]]).fit(TWO), "only some"),
        (lambda: nd.BivariateP1(terms=[Ties("x", "w")]).fit(TWO), "names 'w'"),
        (lambda: nd.BivariateP1(terms=[Ties("y", "x")]).fit(TWO), "repeats 'exchange'"),
        (lambda: nd.BivariateP1(psi=True, exclusive=True), "rules out"),
        (lambda: nd.MultivariateP1().fit(dict.fromkeys("abcdefg", MONKS)), "two to 6"),
        (lambda: nd.score_test(nd.P1().fit(MONKS), "receiver"), "is estimated"),
        (lambda: nd.score_test(nd.P1().fit(TWO[0]), T.NodeCov("age")), "nothing to test"),
        (lambda: nd.p1.katz_wilson_test(np.ones((4, 4))), "nothing to test"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(nd.NetdynError, match=message):
        call()
