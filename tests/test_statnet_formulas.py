"""What nd.statnet.model makes of R's syntax, offsets, constraints, operators and mistakes."""

import json
import math
import re

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from netdyn.results.encoding import decode, encode
from netdyn.statnet import model, values
from netdyn.statnet.constraints import CONSTRAINTS
from netdyn.statnet.formulas import OPERATORS
from netdyn.statnet.syntax import parse
from netdyn.statnet.valued import VALUED_TERMS
from netdyn.statnet.vocabulary import TERMS
from tests.reference import HERE
from tests.statnet_calls import CALLS, VALUED_CALLS
from tests.test_statnet_terms import NETWORKS, REFERENCE, rebuilt

UNDIRECTED, DIRECTED, TWO_MODE = NETWORKS.values()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c(1e-3, 5L, .5, 2., 0x1F, Inf)", [0.001, 5, 0.5, 2, 31, math.inf]),
        ("c(TRUE, T, FALSE, F, NULL, NA)", [True, True, False, False, None]),
        (r"""c("a\"b", 'c\n', "\u00e9\x41\101", "#")""", ['a"b', "c\n", "éAA", "#"]),
        ('c(1, "a", TRUE)', ["1", "a", "TRUE"]),
        ("-1:2", [-1, 0, 1, 2]),
        ("-(1:2)", [-1, -2]),
        ("3:1 - 1", [2, 1, 0]),
        ("2 * 1:2 + 1", [3, 5]),
        ("1:2^2", [1, 2, 3, 4]),
        (
            "c(2^-1, -2^2, 2^3^2, 2**3, 8 / 2 / 2, 1 - 2 - 3, 1 - 2 + 3)",
            [0.5, -4, 512, 8, 2, -4, 2],
        ),
        ("c(sqrt(4), exp(0), log(8, base=2), log10(1), 1 / 0)", [2, 1, 3, 0, math.inf]),
        (
            "c(seq(1, 6, by=2), seq(2, 1), rep(1:2, 2), rep(0, each=2))",
            [1, 3, 5, 2, 1, 1, 2, 1, 2, 0, 0],
        ),
        ("list(1, # one\n  I(2))", [1, 2]),
    ],
)
def test_a_value_is_what_r_makes_of_it(text, expected):
    assert list(values.vector(parse(text))) == expected


@pytest.mark.parametrize(
    "front", ["", "~", "y ~ ", "study$net ~\n", "`my net` ~", "NetSeries(a, b) ~"]
)
def test_the_model_is_the_one_that_python_would_write(front):
    formula = front + "edges + nodematch('sex', d=T) +\n nodecov(~`my age`) + gwesp(log(1), TRUE)"
    terms = T.Edges(), T.NodeMatch("sex", by_level=True), T.NodeCov("my age"), T.GWESP(0)
    assert model(formula) == nd.ERGM(*terms, level_order="R")


def test_a_decay_is_estimated_unless_it_is_fixed():
    expected = nd.ERGM(T.GWESP(0.25, curved=True), T.GWDegree(0.5, curved=True))
    assert model("gwesp(0.25) + gwdegree") == expected


def test_a_bare_name_is_a_dyadic_covariate():
    assert model("edgecov(distance)") == nd.ERGM(T.EdgeCov("distance"))


@pytest.mark.parametrize("kind", CALLS)
def test_every_call_can_be_printed_saved_and_loaded(kind):
    models = list(map(model, CALLS[kind]))
    models += [model(call, reference="Poisson") for call in VALUED_CALLS[kind]]
    assert [rebuilt(each) for each in models] == models
    assert decode(json.loads(json.dumps(encode(models, {}))), {}) == models


def test_every_name_is_compared_with_statnet_and_is_in_the_manual():
    calls = [case["formula"] for case in REFERENCE["terms"]]
    calls += [call for table in (CALLS, VALUED_CALLS) for some in table.values() for call in some]
    peer = (HERE.parent / "test_statnet_peer.py").read_text(encoding="utf-8")
    names = {*TERMS, *VALUED_TERMS, *OPERATORS}
    not_in_statnet = {"memory", "delrecip", *(f"{way}degreepopularity" for way in ("", "i", "o"))}
    assert names - set(re.findall(r"[\w.]+", " ".join([*calls, peer]))) == not_in_statnet
    page = (HERE.parents[1] / "docs" / "ergm-reference.md").read_text(encoding="utf-8")
    kin = r"[io](?=deg)|^d(?=(gw)?[edn]sp)"  # which the page gives by a rule
    stems = {re.sub(kin, "", name).replace("b2", "b1") for name in names}
    assert stems | set(CONSTRAINTS) <= set(re.findall(r"`([\w.]+)`", page))


def estimates(formula, data=UNDIRECTED, **options):
    return model(formula, **options).fit(data).estimates["estimate"].values


def test_offsets_take_their_values_in_order_however_many_each_needs():
    formula = 'offset(nodefactor("group")) + edges + offset(nodemix("sex"), -1) + offset(edges)'
    found = estimates(formula, offset_coef=[0.1, 0.2, 0.3, 0.4])
    np.testing.assert_array_equal(found[[0, 1, 4, 5]], [0.1, 0.2, 0.3, 0.4])
    shifted = estimates(formula, offset_coef="c(1:3, 14) / 10")
    np.testing.assert_allclose(found - shifted, [0, 0, 1, 0, 0, -1], atol=1e-6)
    each = model(formula, offset_coef=np.arange(4))
    assert rebuilt(each) == each == decode(encode(each, {}), {})
    for wrong in (3, 5):
        with pytest.raises(nd.ModelError, match="needs . value"):
            estimates(formula, offset_coef=[0.1] * wrong)


def test_an_offset_can_be_infinite_or_a_decay():
    assert model("offset(mutual)", offset_coef=-math.inf).terms[0].values == (-math.inf,)
    curved = model("edges + offset(gwesp, 2)", offset_coef=0.3).fit(UNDIRECTED, "pseudolikelihood")
    plain = model("edges + gwesp(0.3, TRUE)").fit(UNDIRECTED, "pseudolikelihood")
    expected = [*plain.estimates["estimate"].values, 0.3]
    np.testing.assert_allclose(curved.estimates["estimate"], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("~ . + sparse + strat(attr=~sex)", {}),
        ("edges", {"fixed_density": True}),
        (
            "odegrees + b2degrees",
            {"constraints": [nd.FixedDegrees("sender"), nd.FixedDegrees("receiver")]},
        ),
        (
            "~bd(maxin=c(2, NA, 3), minin=1)",
            {"constraints": nd.DegreeBounds(max_in=[2, None, 3], min_in=1)},
        ),
        ('blocks("sex") + bd()', {}),
        ('blockdiag("sex")', {"constraints": nd.FrozenBlocks(T.NodeMatch("sex"), negate=True)}),
        ('Dyads(~nodematch("sex"))', {"constraints": nd.FrozenBlocks(T.NodeMatch("sex"))}),
    ],
)
def test_constraints(text, options):
    assert model("mutual", constraints=text) == nd.ERGM(T.Mutual(), **options)


def test_a_bound_holds_for_both_of_two_modes():
    empty = nd.Network(nd.TwoMode(np.zeros((5, 3))))
    for bound, expected in [("2", [2, 2, 2]), ("c(rep(NA, 5), 1:3)", [1, 2, 3])]:
        bounded = model("b2sociality(TRUE)", constraints=f"bd(maxout={bound})")
        run = bounded.simulate(empty, [3] * 3, draws=100, burn_in=100, interval=20, seed=1)
        assert run.simulated["statistic"][0].max("draw").values.tolist() == expected


@pytest.mark.parametrize("constraint", ["edges", "odegrees"])
def test_edges_is_fixed_where_the_constraints_keep_it(constraint):
    with pytest.warns(nd.NetdynWarning, match="fixed at 0"):
        found = model("edges + mutual", constraints=constraint)
    assert found.fit(DIRECTED, seed=1, threads=1).estimates["estimate"][0] == 0


def test_a_valued_formula_reads_the_counts():
    counts = np.array([[0, 3, 0], [1, 0, 2], [0, 5, 0]])
    data = nd.Network(nd.Valued(counts), covariates={"age": [1, 2, 4]})
    formula = (
        'sum + nonzero + mutual + smallerthan(2) + absdiff("age") + absdiff("age", form="non")'
    )
    found = model(formula, reference="~Poisson", response="count")
    assert found.reference == "Poisson"
    assert found.statistics(data).tolist() == [11, 4, 3, 3, 18, 6]


def test_temporal_formulas():
    both = nd.ERGM(T.Edges(), T.Mutual())
    separable = model("Form(~edges) + Form(~mutual) + Persist(~edges + mutual)")
    assert separable == nd.TERGM(formation=both, persistence=both) == rebuilt(separable)
    lagged = nd.ERGM(T.Edges(), T.Memory("autoregression", 2), T.DelayedReciprocity())
    assert model('edges + memory("autoregression", lag=2) + delrecip') == nd.TERGM(lagged)
    assert model("Cross(~edges + mutual)") == nd.TERGM(both)
    assert type(model("edgecov(memory)")) is nd.ERGM


def test_temporal_parameters_come_as_written():
    waves = nd.datasets.classroom()
    form, persist = estimates("Form(~edges) + Persist(~edges)", waves)
    np.testing.assert_allclose(estimates("Persist(~edges) + Form(~edges)", waves), [persist, form])
    np.testing.assert_allclose(estimates("Form(~edges) + Diss(~edges)", waves), [form, -persist])
    fixed = model("Form(~offset(edges)) + Persist(~edges)", offset_coef=-2)
    assert fixed.formation == nd.ERGM(T.Offset(T.Edges(), [-2]))
    np.testing.assert_allclose(fixed.fit(waves).estimates["estimate"], [-2, persist])


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("edges + §mutal", "Unknown term 'mutal'. Did you mean 'mutual'"),
        ("edges +\n  §degcor +\n mutual", "lacks statnet's term 'degcor'"),
        ("edges +§", "the formula ends"),
        ("§", "the formula ends"),
        ("edges §mutual", "an operator"),
        ("edges §- mutual", "Expected a term"),
        ("edges + §1", "Expected a term"),
        ("degree(1, 2§", "',' or"),
        ("degree(1,§)", "a name or a value"),
        ('nodematch(§"sex)', "never closed"),
        ("nodematch(§“sex”)", "plain quotation"),
        (r'nodematch(§"\q")', "no escape"),
        ("nodematch(§sex)", "variable of R"),
        ('nodematch("sex", §dif2=TRUE)', "Did you mean 'diff'"),
        ('nodemix("sex", §lev=1)', "any of 'levels', 'levels2'"),
        ('nodematch("sex", diff=T, §diff=F)', "twice"),
        ('nodematch("sex", §"yes")', "TRUE or FALSE"),
        ("§nodematch", "needs its argument 'attr'"),
        ("edges(§1)", "too many"),
        ("cycle(3, semi=§TRUE)", "cannot use the argument 'semi'"),
        ('kstar(2, "sex", levels=§1)', "cannot use the argument 'levels'"),
        ("N(~edges, lm=§~n)", "cannot use the argument 'lm'"),
        ('nodefactor("g", levels=§c(1, -2))', "mix positive and negative"),
        ('nodefactor("g", levels=-§LARGEST(2))', "LARGEST"),
        ("degree(§1.5)", "whole numbers"),
        ("degree(1§:1e9)", "more than 100,000 values"),
        ("§gwesp(-1, TRUE)", "decay"),
        ("§gwesp(fixed=TRUE)", "needs a decay"),
        ("§altkstar(2)", "fixed=TRUE"),
        ("triangle + §triangles", "twice"),
        ("edges + offset(§mutual)", "offset_coef"),
        ("offset(§edges):edges", "around the whole"),
        ("nodecov(~§system(age))", "cannot compute 'system'"),
        ('degree(§eval("1"))', "not evaluated"),
        ('edges + §__import__("os")', "cannot have '_'"),
        ("(" * 41 + "§" + "(" * 5000, "nested"),
        ("edges" + " " * 99_995 + "§ ", "longer than"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_points_at_its_place(marked, words):
    with pytest.raises(nd.ModelError, match=words) as caught:
        model(marked.replace("§", ""))
    *_, line, caret = str(caught.value).split("\n")
    before, after = marked.split("§")
    assert line[len(caret) - 1 :].startswith(after.partition("\n")[0][:20])
    assert line[: len(caret) - 1].endswith(before.rpartition("\n")[2][-20:])


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        (None, {}, "must be a string"),
        ("edges", {"constraints": nd.FixedDegrees()}, "must be a string"),
        ("edges", {"constraints": "degres"}, "Did you mean 'degrees'"),
        ("edges", {"constraints": "degreedist"}, "lacks statnet's constraint"),
        ("edges", {"constraints": "bd(attribs=1, maxout=2)"}, "'attribs'"),
        ("edges", {"constraints": "bd(maxout=-1)"}, "whole number"),
        ("edges", {"offset_coef": [1]}, "no offset"),
        ("offset(edges)", {"offset_coef": [math.nan]}, "must be numbers"),
        (" * ".join(["edges"] * 30), {}, "too many terms"),
        (":".join(['nodecov("age")'] * 30), {}, "too many factors"),
        ("sum", {}, 'needs reference="Poisson"'),
        ("sum", {"response": "count"}, 'needs reference="Poisson"'),
        ("sum", {"reference": "Binomial(3)"}, "lacks statnet's reference"),
        ("sum", {"reference": "Poisson", "response": "~count > 1"}, "only name the counts"),
        ("triangle", {"reference": "Poisson"}, "write B"),
        ("atmost(-1)", {"reference": "Poisson"}, "No count lies"),
        ("degree(c(" + "rep(1:99999, 0), " * 999 + "1))", {}, "values in all"),
        ('absdiff("age", 2001)', {}, "too large"),
        ('Sum(1e100 ~ Sum(1e100 ~ edges, "a"), "b")', {}, "too large"),
        ("b1star(2)", {}, "for two-mode networks, but this one is directed"),
        ('dyadcov("distance")', {}, "this one is directed"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_other_refusals(formula, options, words):
    with pytest.raises(nd.ModelError, match=words):
        model(formula, **options).statistics(DIRECTED)
