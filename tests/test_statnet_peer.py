"""Formulas against the real statnet, on fresh networks."""

import numpy as np
import pytest

import netdyn as nd
from benchmarks import statnet_peer
from tests.statnet_calls import CALLS, VALUED_CALLS
from tests.test_statnet_terms import REFERENCE, network

pytestmark = pytest.mark.validation


@pytest.fixture(autouse=True)
def _needs_statnet():
    if not statnet_peer.version():
        pytest.skip("statnet is not installed: set NETDYN_RSCRIPT")


def random_entry(kind, n, density, generator):
    """Return a network as in ergm-terms.json. Each mode has every level, and an isolate."""
    first = n * 3 // 5 if kind == "bipartite" else None
    x = generator.random((n, n)) < density
    x[[2, n - 1]] = x[:, [2, n - 1]] = False
    x = x & ~np.eye(n, dtype=bool) if kind == "directed" else np.triu(x, 1)
    distance = generator.uniform(0, 5, (n, n)).round(2)
    distance = distance if kind == "directed" else np.minimum(distance, distance.T)
    dyadic = {"distance": distance, "earlier": (generator.random((n, n)) < 0.3) * 1.0}
    if first:
        x[:first, :first] = x[first:, first:] = False
        dyadic = {name: values[:first, first:] for name, values in dyadic.items()}

    def levels(*values):
        sizes = [first, n - first] if first else [n]
        return np.concatenate([generator.permutation(np.resize(values, k)) for k in sizes]).tolist()

    attributes = {
        "group": levels("a", "b", "c"),
        "sex": levels("F", "M"),
        "grade": levels(8, 9, 10, 11),
        "smokes": levels(True, False),
        "age": generator.uniform(11, 19, n).round(1).tolist(),
        "score": generator.normal(size=n).round(2).tolist(),
    }
    entry = {"n": n, "directed": kind == "directed", "bipartite": first}
    return entry | {"edges": np.argwhere(x) + 1, "attributes": attributes, "dyadic": dyadic}


def in_r(values):
    written = [
        str(v).upper() if isinstance(v, bool) else repr(v) for v in np.ravel(values).tolist()
    ]
    return "c(" + ",\n".join(written) + ")"


def network_in_r(entry):
    kind = f"{str(entry['directed']).upper()}, bipartite={entry['bipartite'] or 'FALSE'}"
    return [
        f"y <- network.initialize({entry['n']}, directed={kind})",
        f"y <- add.edges(y, {', '.join(map(in_r, entry['edges'].T))})",
        *(f'y %v% "{name}" <- {in_r(values)}' for name, values in entry["attributes"].items()),
        *(f'y %n% "{k}" <- matrix({in_r(w.T)}, {len(w)})' for k, w in entry["dyadic"].items()),
    ]


def differences(lines, calls, data, summary="summary(y ~ {})", **options):
    """Return the calls whose statistics are not statnet's, with both."""
    codes = {f"call{k}": summary.format(call) for k, call in enumerate(calls)}
    for name, code in codes.items():
        if "RTP" in code:  # for which ergm 4.12's cache of partners gives wrong counts
            code = code[:-1] + ", term.options=list(cache.sp=FALSE))"
        codes[name] = f"tryCatch({code}, error=function(e) NA)"
    theirs, found = statnet_peer.run("\n".join([*lines, *statnet_peer.printed(**codes)]), 300), []
    for call, expected in zip(calls, theirs.values(), strict=True):
        try:
            ours = nd.statnet.model(call, **options).statistics(data).to_numpy()
        except (nd.ModelError, nd.DataError) as error:
            found.append(f"{call}: {error}")
            continue
        if ours.shape != expected.shape or not np.allclose(ours, expected, rtol=1e-9, atol=1e-9):
            found.append(f"{call}: {ours.tolist()}, but statnet has {expected.tolist()}")
    return found


@pytest.mark.parametrize(("n", "density"), [(17, 0.6), (21, 0.3), (45, 0.06)])
@pytest.mark.parametrize("kind", CALLS)
def test_statistics_are_statnets(kind, n, density):
    entry = random_entry(kind, n, density, np.random.default_rng(n))
    calls = [case["formula"] for case in REFERENCE["terms"] if case["network"] == kind]
    lines = ["library(ergm)", *network_in_r(entry)]
    assert not (found := differences(lines, calls + CALLS[kind], network(entry))), "\n".join(found)


@pytest.mark.parametrize("kind", CALLS)
def test_frozen_pairs_and_offsets_give_statnets_exact_fits(kind):
    entry = random_entry(kind, 30, 0.4, np.random.default_rng(1))
    plain = 'edges + absdiff("age")'
    offsets = 'offset(nodefactor("group")) + edges + offset(nodemix("sex"), 2) + offset(edges)'
    cases = [
        (plain, 'blocks("group", levels2=c(1, 4))', None),
        (plain, 'blocks("group")', None),
        (plain, 'blocks("grade", levels2=-(2:4)) + sparse', None),
        (plain, 'Dyads(~nodematch("sex") + nodefactor("group", levels=2))', None),
        (plain, 'Dyads(vary=~nodematch("sex")) + blocks("group", levels2=2)', None),
        (offsets, ".", "c(0.1, -0.2, 0.3, -log(30))"),
    ]
    if kind == "bipartite":
        cases.append((plain, 'blocks("group", b1levels=1, b2levels=-1, levels2=TRUE)', None))
    else:
        cases.append((plain, 'blocks("group", levels=-2, levels2=TRUE)', None))
        entry["attributes"]["block"] = [1] * 12 + [2] * 18
        entry["edges"] = entry["edges"][(entry["edges"] > 12).sum(axis=1) != 1]
        cases.append((plain, 'blockdiag("block")', None))
    codes = {
        f"fit{k}": f"{{fit <- ergm(y ~ {formula}, constraints=~{constraints}, "
        f"offset.coef={offset_coef or 'NULL'}); c(coef(fit), logLik(fit))}}"
        for k, (formula, constraints, offset_coef) in enumerate(cases)
    }
    lines = ["library(ergm)", *network_in_r(entry), *statnet_peer.printed(**codes)]
    for case, expected in zip(cases, statnet_peer.run("\n".join(lines)).values(), strict=True):
        model = nd.statnet.model(case[0], constraints=case[1], offset_coef=case[2])
        fit = model.fit(network(entry))
        ours = [*fit.estimates["estimate"].values, fit.attrs["log_likelihood"]]
        np.testing.assert_allclose(ours, expected, atol=1e-4, err_msg=str(case))


@pytest.mark.parametrize("kind", VALUED_CALLS)
def test_valued_statistics_are_statnets(kind):
    entry = random_entry(kind, 19, 0.5, generator := np.random.default_rng(2))
    entry["counts"] = 1 + generator.poisson(1.5, len(entry["edges"]))
    lines = ["library(ergm.count)", *network_in_r(entry)]
    lines.append(f'set.edge.attribute(y, "count", {in_r(entry["counts"])})')
    summary = 'summary(y ~ {}, response="count")'
    found = differences(lines, VALUED_CALLS[kind], network(entry), summary, reference="Poisson")
    assert not found, "\n".join(found)


def test_temporal_statistics_are_statnets():
    entries = [random_entry("directed", 15, 0.3, np.random.default_rng(k)) for k in range(3)]
    entries = [entry | {"attributes": entries[0]["attributes"]} for entry in entries]
    lines = ["library(tergm)", "waves <- list()"]
    for k, entry in enumerate(entries, 1):
        lines += [*network_in_r(entry), f"waves[[{k}]] <- y"]
    inner = 'edges + mutual + nodefactor("group") + idegree(0:2) + gwesp(0.5, TRUE)'
    calls = [f"{name}(~{inner})" for name in ("Form", "Persist", "Diss", "Cross", "Change")]
    calls.append("Persist(~edges) + Form(~mutual + edges) + Persist(~ttriple) + mutual")
    waves = list(map(network, entries))
    assert not differences(lines, calls, waves, "summary(NetSeries(waves) ~ {})")
    lines.append("library(ergm.multi)")
    assert not differences(lines, [f"N(~{inner})"], waves, "summary(Networks(waves) ~ {})")
