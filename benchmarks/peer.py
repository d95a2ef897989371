"""Runs a case in the format of tests/reference in RSiena, where that is installed."""

import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import netdyn as nd
from netdyn.data.groups import Groups

ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def _run(script):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.R").write_text(script)
        return subprocess.run(
            ["Rscript", "run.R"],
            cwd=folder,
            env=os.environ | ONE_CORE,
            capture_output=True,
            text=True,
        )


@cache
def version():
    """RSiena's version, or None."""
    if shutil.which("Rscript") is None:
        return None
    done = _run('cat(format(packageVersion("RSiena")))')
    return done.stdout if done.returncode == 0 else None


def _array(values):
    values = np.asarray(values, dtype=float)
    if values.ndim == 1:
        return "c({})".format(",\n".join("NA" if np.isnan(v) else repr(v) for v in values.tolist()))
    places = np.flatnonzero(cells := values.ravel("F"))  # R takes minutes to parse all the zeros
    return f"replace(array(0, c{values.shape}), {_array(places + 1)}, {_array(cells[places])})"


def _group(panel, monotone):
    groups, parts = Groups(panel), {}
    sets = [
        f'sienaNodeSet({size}, nodeSetName="{name}")'
        for name, size in zip(("Actors", "Nodes"), groups.sizes(0), strict=False)
    ]
    for name, waves in panel.networks.items():
        kind = ', type="bipartite", nodeSet=c("Actors", "Nodes")' if groups.modes[name][1] else ""
        parts[name] = f"sienaDependent({_array(np.moveaxis(waves, 0, -1))}{kind}, allowOnly=FALSE)"
    for name, values in panel.behaviors.items():
        kind = "continuous" if groups.is_continuous(name) else "behavior"
        only_up = str(name in monotone).upper()
        parts[name] = f'sienaDependent({_array(values)}, type="{kind}", allowOnly={only_up})'
    if len(sets) > 1:
        parts["nodeSets"] = f"list({', '.join(sets)})"
    for name, values in panel.covariates.items():
        parts[name] = f"{'coCovar' if values.ndim == 1 else 'varCovar'}({_array(values)})"
    for name, waves in panel.dyadic.items():
        values = np.moveaxis(waves, 0, -1)[..., : panel.n_waves - 1]
        changing = f"varDyadCovar({_array(values)})"
        parts[name] = changing if len(waves) > 1 else f"coDyadCovar({_array(values[..., 0])})"
    if panel.presence is not None:
        spells = ", ".join(_array(np.ravel(spells)) for spells in panel.presence)
        parts["presence"] = f"sienaCompositionChange(list({spells}))"
    return f"sienaDataCreate({', '.join(f'{name}={part}' for name, part in parts.items())})"


def _effect(entry):
    """Lines that include one effect, and give it its value if it has one."""
    where = f'name="{entry["variable"]}", type="{entry["type"]}", character=TRUE, verbose=FALSE'
    lines = []
    for part in entry.get("product", [entry]):
        options = f", parameter={part['parameter']}" if "parameter" in part else ""
        if "product" in entry:
            if options:
                lines.append(
                    f'e <- setEffect(e, "{part["name"]}", {where}{options}, include=FALSE)'
                )
        else:
            options += f', interaction1="{part.get("of", "")}"'
            options += f", initialValue={entry['value']}" if "value" in entry else ""
            lines.append(f'e <- setEffect(e, "{part["name"]}", {where}{options})')
    if "product" in entry:
        names, of = (
            ", ".join(f'"{part.get(key, "")}"' for part in entry["product"])
            for key in ("name", "of")
        )
        lines.append(f"e <- includeInteraction(e, {names}, interaction1=c({of}), {where})")
        if "value" in entry:
            lines.append(
                f"e$initialValue[max(which(e$include & e$effect1 > 0))] <- {entry['value']}"
            )
    return lines


def _setup(case, data):
    options, panels = case["options"], [data] if isinstance(data, nd.Panel) else data
    groups = [_group(panel, options.get("only_up", ())) for panel in panels]
    joined = groups[0] if len(groups) == 1 else f"sienaGroupCreate(list({', '.join(groups)}))"
    lines = ["library(RSiena)", f"d <- {joined}"]
    # Left alone, RSiena would keep networks nested or disjoint if they are so in the data.
    lines += [f'attr(d, "{rule}")[] <- FALSE' for rule in ("higher", "disjoint", "atLeastOne")]
    lines += ["e <- getEffects(d)", "defaults <- e"]
    lines.append("e$include <- e$include & e$basicRate")
    # Products come first: setting a factor's parameter would drop that effect from the model.
    entries = sorted(case["effects"], key=lambda entry: "product" not in entry)
    lines += [line for entry in entries for line in _effect(entry)]
    if "value" in case["rates"][0]:
        lines.append(
            f"e$initialValue[e$basicRate] <- {_array([r['value'] for r in case['rates']])}"
        )
    else:  # setEffect has reset RSiena's own start values
        lines.append("e$initialValue <- defaults$initialValue")
    for name, model_type in options.get("model_type", {}).items():
        if model_type > 3:  # pairs meet at the squared rate, which RSiena's start value ignores
            rates = f'e$initialValue[e$basicRate & e$name == "{name}"]'
            lines.append(f"{rates} <- sqrt({rates} / {panels[0].n_actors})")
    for name in options.get("static", ()):  # RSiena needs it to be a dependent variable
        rates = f'e$basicRate & e$name == "{name}"'
        lines += [f"e$initialValue[{rates}] <- 1e-6", f"e$fix[{rates}] <- TRUE"]
    return lines


def _algorithm(case, **options):
    options["cond"] = str(case["options"].get("conditional", False)).upper()
    options["maxlike"] = str(case["options"].get("method") == "ml").upper()
    if "max_degree" in case["options"]:
        options["MaxDegree"] = f"c(friendship={case['options']['max_degree']})"
    if types := case["options"].get("model_type"):
        named = ", ".join(f"{name}={k}" for name, k in types.items())
        every = "sapply(Filter(function(v) attr(v, 'type') == 'oneMode', d$depvars), function(v) 1)"
        options["modelType"] = f"unlist(modifyList(as.list({every}), list({named})))"
    listed = ", ".join(f"{name}={value}" for name, value in options.items())
    algorithm = f"sienaAlgorithmCreate(projname=NULL, {listed})"
    return f"siena07({algorithm}, data=d, effects=e, batch=TRUE, silent=TRUE)"


def _results(lines, **expressions):
    lines = lines + [
        f'cat("\\n@{name}", format(as.numeric({code}), digits=12), "\\n")'
        for name, code in expressions.items()
    ]
    done = _run("\n".join(lines))
    if done.returncode:
        raise RuntimeError(f"RSiena failed: {done.stderr[-600:]}")
    rows = [line[1:].split() for line in done.stdout.splitlines() if line.startswith("@")]
    return {name: np.array([float(v.replace("NA", "nan")) for v in row]) for name, *row in rows}


# RSiena lists each variable's rates before its effects. netdyn lists all period rates first.
_ORDER = """o <- with(a$requestedEffects,
    order(!basicRate, match(name, unique(name)), match(type, c("rate", "eval"), 3)))"""


def fit(case, data, seed):
    """RSiena's default run: its seconds, estimates, standard errors and overall ratio."""
    call = _algorithm(case, seed=seed)
    lines = [*_setup(case, data), f"time <- system.time(a <- {call})", _ORDER]
    return _results(
        lines,
        seconds='time["elapsed"]',
        estimate="c(a$rate, a$theta[o])",
        std_error="c(a$vrate, a$se[o])",
        overall="a$tconv.max",
    )


def simulate(case, data, draws):
    """The observed statistics, and their simulated means and standard deviations."""
    call = _algorithm(case, nsub=0, n3=draws, simOnly="TRUE", seed=1)
    return _results(
        [*_setup(case, data), f"a <- {call}", _ORDER],
        observed="a$targets[o]",
        mean="(colMeans(a$sf) + a$targets)[o]",
        sd="apply(a$sf, 2, sd)[o]",
    )
