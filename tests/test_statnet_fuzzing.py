"""Whatever the text, a formula gives a model or a ModelError, and so do the model's statistics."""

import string
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import netdyn as nd
from netdyn.statnet.arguments import declared
from netdyn.statnet.constraints import CONSTRAINTS
from netdyn.statnet.formulas import OPERATORS
from netdyn.statnet.valued import VALUED_TERMS
from netdyn.statnet.vocabulary import TERMS
from tests.statnet_calls import CALLS
from tests.test_statnet_terms import NETWORKS, REFERENCE, network

NUMBERS = ["0", "1", "2", "3", "-1", "0.5", "7", "40", "2001", "99999", "1e9", "1e18", "1e308"]
NUMBERS += ["1e999", "1e-320", "-Inf", "NA", "TRUE", "FALSE", "NULL"]
TEXTS = ['"sex"', '"age"', '"grade"', '"distance"', '"a"', '"RTP"', '"sum"', '"300"', '""', '"{}"']
NAMES = ["age", "sex", "grade", ".", "``"]
INFIXES = ["+", "-", "*", "/", "^", ":", "~", "==", "<", "&", "%in%", "%n%", "$"]
FUNCTIONS = ["c", "I", "list", "seq", "rep", "log", "log2", "exp", "cbind", "mean", "sd", "factor"]
PIECES = [*NUMBERS, *TEXTS, *NAMES, *INFIXES, *FUNCTIONS, *OPERATORS, *"(),=!#\n\\\"'`", "edges"]
PIECES += [*string.printable, *"\0é“²٣\ud800"]


def _compound(inner):
    return st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(INFIXES), inner),
        st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "-", "~", "!"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(FUNCTIONS), inner, inner),
    )


VALUES = st.recursive(st.sampled_from(NUMBERS + TEXTS + NAMES), _compound, max_leaves=4)
VALID = st.sampled_from(sorted({call for calls in CALLS.values() for call in calls}))


def _plausible(name, formulas):
    """Return values that mostly suit an argument, so that the fuzzing gets past the first check."""
    if name in ("formula", "formulas", "filter", "fix", "vary"):
        return formulas.map("~{}".format)
    if name == "term":
        return formulas
    if "attr" in name or name in ("by", "same", "x", "label"):
        return st.sampled_from([*TEXTS[:4], "~grade > 9"]) | VALUES.map("~{}".format)
    if name == "form":
        return st.sampled_from(['"sum"', '"nonzero"', '"product"'])
    if name in ("diff", "fixed", "homophily", "center"):
        return st.sampled_from(["TRUE", "FALSE"])
    return st.sampled_from(NUMBERS) | VALUES


@st.composite
def calls(draw, table, formulas):
    name = draw(st.sampled_from(sorted(table)))
    arguments = [
        f"{keyword}={draw(_plausible(keyword, formulas))}"
        for keyword, default in declared(table[name][0]).items()
        if default is None or draw(st.integers(0, 2)) == 2
    ]
    return f"{name}({', '.join(arguments)})"


@st.composite
def mutations(draw):
    text = draw(VALID)
    start = draw(st.integers(0, len(text)))
    return text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 4)) :]


FORMULAS = st.recursive(
    calls(TERMS, VALID) | VALID,
    lambda inner: (
        calls(OPERATORS, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from("+:*"), inner)
    ),
    max_leaves=3,
)
KINDS = {
    "text": {"formula": st.lists(st.sampled_from(PIECES)).map("".join)},
    "mutations": {"formula": mutations()},
    "terms": {"formula": calls(TERMS, VALID)},
    "operators": {"formula": FORMULAS},
    "constraints": {"formula": st.just("twopath"), "constraints": calls(CONSTRAINTS, VALID)},
    "valued": {
        "formula": calls(VALUED_TERMS, VALID) | calls(OPERATORS, calls(VALUED_TERMS, VALID)),
        "reference": st.just("Poisson"),
    },
}
VALUED_NETWORKS = [
    network(entry | {"counts": 1 + np.arange(len(entry["edges"])) % 4})
    for entry in REFERENCE["networks"].values()
]


def try_out(formula, **options):
    offset_coef = [1, -1] if "offset(" in formula else None
    try:
        model = nd.statnet.model(formula, offset_coef=offset_coef, **options)
    except nd.ModelError as error:
        assert "^" in str(error) or "offset_coef" in str(error)
        return
    for data in VALUED_NETWORKS if model.reference else NETWORKS.values():
        try:
            values = model.statistics([data] * 3 if isinstance(model, nd.TERGM) else data)
        except (nd.ModelError, nd.DataError):
            continue
        assert values.size and np.isfinite(values).all()


@pytest.mark.sample(2)
@pytest.mark.parametrize("examples", [60, pytest.param(1500, marks=pytest.mark.validation)])
@pytest.mark.parametrize("kind", KINDS)
def test_only_netdyns_own_errors_come_out(kind, examples):
    @settings(max_examples=examples, suppress_health_check=list(HealthCheck))
    @given(st.fixed_dictionaries(KINDS[kind]))
    def run(case):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nd.NetdynWarning)  # of levels that do not occur
            try_out(**case)

    run()
