"""RSiena 1.6.2's results on the real data, and the same data and models in netdyn."""

import json
import os
from functools import cache, reduce
from operator import mul
from pathlib import Path

import numpy as np

import netdyn as nd

HERE = Path(__file__).parent
DATA = Path(os.environ.get("NETDYN_DATA") or HERE.parents[2] / "shared" / "data")
DATASETS = json.loads((HERE / "datasets.json").read_text(encoding="utf-8"))
FITS, PROBES = (
    {case["name"]: case for case in json.loads((HERE / file).read_text(encoding="utf-8"))}
    for file in ("fits.json", "effects.json")
)
_FAMILIES = json.loads((HERE / "families.json").read_text(encoding="utf-8"))
DATASETS |= {name: groups for name, groups in _FAMILIES["datasets"].items() if name not in DATASETS}
FAMILIES = {case["name"]: case for case in _FAMILIES["fits"]}
FITS |= FAMILIES
AGREEMENTS = ["unilateral", "confirmed", "pair_unilateral", "pair_confirmed", "pair_joint"]
MOMENT_FITS = [name for name, case in FITS.items() if case["options"]["method"] != "ml"]


def _attribute(entry):
    values = np.loadtxt(DATA / entry["file"])
    values[np.isin(values, entry["missing"])] = np.nan
    return values.reshape(len(values), -1)[:, entry["column"]] if "column" in entry else values


def _network(network):
    codes = np.array([np.loadtxt(DATA / file) for file in network["files"]])
    waves = np.where(np.isin(codes, (10, 11)), codes, np.isin(codes, network["ties"]))
    waves[np.isin(codes, network["missing"])] = np.nan
    kinds = {"undirected": nd.Undirected, "two-mode": nd.TwoMode}
    return kinds.get(network.get("kind"), np.asarray)(waves)


def _panel(group):
    networks = group.get("networks") or {"friendship": group["network"]}
    variables = {
        kind: {name: _attribute(entry) for name, entry in group.get(kind, {}).items()}
        for kind in ("covariates", "behaviors", "dyadic", "continuous")
    }
    for name, values in variables.pop("continuous").items():
        variables["behaviors"][name] = nd.Continuous(values)
    presence = np.loadtxt(DATA / group["presence"]) if "presence" in group else None
    networks = {name: _network(entry) for name, entry in networks.items()}
    return nd.Panel(networks, presence=presence, **variables)


@cache
def dataset(name):
    panels = [_panel(group) for group in DATASETS[name]]
    return panels if len(panels) > 1 else panels[0]


def _effect(entry):
    parts = entry.get("product", [entry])
    return reduce(
        mul,
        (
            nd.siena.effect(
                p["name"], p.get("of"), p.get("parameter"), entry["type"], of2=p.get("of2")
            )
            for p in parts
        ),
    )


_FUNCTIONS = {
    "rate": "rate",
    "eval": "objective",
    "creation": "gratification",
    "endow": "gratification",
}


def build(case):
    """The model, and the case's entries in the order of its parameters."""
    models, entries = {}, list(case["rates"])
    for variable in dict.fromkeys(rate["variable"] for rate in case["rates"]):
        functions = {name: [] for name in _FUNCTIONS.values()}
        for entry in case["effects"]:
            if entry["variable"] == variable:
                functions[_FUNCTIONS[entry["type"]]].append(entry)
        entries += [entry for listed in functions.values() for entry in listed]
        effects = {name: [_effect(entry) for entry in listed] for name, listed in functions.items()}
        models[variable] = _model(case, variable, effects)
    return nd.Coevolution(**models) if len(models) > 1 else models[variable], entries


def _model(case, variable, effects):
    options = case["options"]
    if variable in DATASETS[case["data"]][0].get("continuous", ()):
        return nd.SDE(effects["objective"])
    return nd.SAOM(
        **effects,
        max_degree=options.get("max_degree") if variable == "friendship" else None,
        only="increase" if variable in options.get("only_up", ()) else None,
        agreement=AGREEMENTS[options.get("model_type", {}).get(variable, 2) - 2],
    )


def column(entries, key):
    return np.array([entry[key] for entry in entries], dtype=float)


def fit(name, **options):
    """The default fit of a case."""
    case = FITS[name]
    statistics = {}
    for entry in case.get("statistics", ()):
        statistics.setdefault(entry["variable"], []).append(_effect(entry | {"type": "gmm"}))
    method = nd.MethodOfMoments(conditional=case["options"]["conditional"], statistics=statistics)
    return build(case)[0].fit(dataset(case["data"]), method, **options)
