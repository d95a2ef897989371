"""Calls that, with those of ergm-terms.json, use every name and argument that is translated."""

_ANY_KIND = """
nodemain("age")
nodecov(c("age", "score"))
nodecov(~cbind(age, age^2))
nodecov(~(age - mean(age)) / sd(age))
nodecov(~-log(age, 2) + log10(age) * 2^-1)
nodecov(~grade %in% 9:10)
nodecov("smokes")
nodefactor(~grade > 9)
nodefactor(~!smokes & sex == "F")
nodefactor(~factor(grade))
nodefactor("grade", levels=c("10", "9"))
nodefactor("smokes", levels="TRUE")
nodefactor("smokes", levels=I(FALSE))
nodefactor("group", levels=NULL)
nodefactor("group", levels=c(TRUE, FALSE))
nodefactor("group", levels=3:1)
nodefactor("grade", levels=-c(1, 9))
nodefactor("group", base=0)
nodefactor("group", 2:3)
nodefactor("group", base=1, levels=1)
nodefactor(c("grade", "sex"))
match("sex", TRUE)
nodematch(a="grade", d=T, l=seq(1, 3, by=2))
nodematch("group", keep=c(1, 3))
nodemix("grade")
nodemix("group", base=2)
nodemix("group", base=-2)
nodemix("group", base=0)
nodemix("group", levels2=NULL)
nodemix("group", levels2=-(2:3))
nodemix("group", levels2=c(3, 1))
nodemix("group", levels2=c(TRUE, FALSE))
nodemix(c("sex", "smokes"))
mm(~group)
mm(group ~ group)
mm("group" ~ "sex", levels2=TRUE)
mm(group ~ .)
mm(. ~ group, levels2=TRUE)
mm(group ~ grade, levels=-1)
mm(group ~ sex, levels=-1 ~ TRUE)
mm("group", levels=c("c", "a"))
mm(~grade > 9)
absdiff(~log(age), 0.5)
absdiffcat("grade", base=1)
absdiffcat("grade", levels=2)
absdiffcat("grade", levels=I(1))
smalldiff("age", 2.5)
diff("grade", 0, sign.action="abs")
diff("age", 2, sign.action="abs")
density + meandeg + isolates + twopath
cycle(4)
(nodecov("age") + edges):(absdiff("age") + nodefactor("group"))
nodefactor("sex") * nodefactor("group") * absdiff("age")
F(~edges + isolates, ~!nodematch("sex"))
F(~edges, ~absdiff("grade") >= 1) + F(~edges, ~absdiff("grade") > 1)
F(~edges, ~absdiff("grade") <= 1) + F(~edges, ~absdiff("grade") < 1)
F(~edges, ~absdiff("grade") == 1) + F(~edges, ~absdiff("grade") != 2)
F(~twopath, ~edgecov("distance") < 2)
NodematchFilter(~edges + twopath, "sex")
Sum(list(2 ~ edges + isolates, ~twopath + absdiff("age")), "both")
Sum("sum" ~ nodefactor("group") + edges, "all")
Label(~edges + twopath, "my") + Passthrough(~isolates) + I(~density)
Label(~nodefactor("group"), "team", "replace")
""".splitlines()[1:]
_ONE_MODE = [
    'nodemix("group", levels=c("c", "a"))',
    'S(~edges + isolates + density + nodefactor("sex", levels=TRUE), ~grade > 8)',
    "S(~triangle, ~smokes)",
    'triangles("group", levels=-1) + triangle("sex", diff=TRUE, levels=2:1)',
    'transitiveties("sex") + cyclicalties("sex") + cyclicalties',
    "balance",
    "triadcensus(c(3, 0))",
    "triadcensus(TRUE)",
    "desp(1:2) + ddsp(0:1) + dnsp(0:2)",
    "dgwdsp(1, TRUE) + dgwnsp(0.3, TRUE)",
    "gwesp",
    "gwdsp(cutoff=25)",
    "gwnsp(0.5)",
]
_DEGREES = [
    '{}degree(0:2, "group", levels=-1)',
    '{}degree(0:2, "sex", homophily=TRUE)',
    '{}degrange(c(0, 3), c(3, Inf), by="sex")',
    "{}degrange(1:2, 4)",
    "{}degrange(1, 3:4)",
    '{}degrange(1, 3, "sex", TRUE)',
    '{}degrange(2, by="group", levels=c("c", "a"))',
    'gw{}degree(0.7, TRUE, "group", levels=-2)',
    "gw{}degree(0, fixed=TRUE)",
    "gw{}degree",
]
_OF_MODE = [
    *_DEGREES,
    '{}degree(1:2, "group", FALSE, 2)',
    "{}star(1:3)",
    '{}star(2:3, "sex")',
    '{}starmix(2, "group")',
    '{}starmix(3, "sex", diff=FALSE)',
    '{}twostar("sex", "group")',
    '{}twostar("group", b1levels=-1, b2levels=c(3, 1))',
    '{}concurrent("sex") + {}concurrent("group", levels=2)',
    "{}mindegree(0:3)",
    '{}cov(c("age", "score"))',
    '{}factor("group", base=2)',
    "{}sociality(nodes=-(1:2))",
    "gw{}dsp",
    '{}nodematch("group", keep=1:2)',
    '{}nodematch("group", levels=-1)',
    '{}nodematch("group", diff=TRUE, levels=2:3)',
    '{}nodematch("sex", diff=TRUE, alpha=0.3)',
    '{}nodematch("sex", diff=TRUE, beta=0.3)',
    '{}nodematch("sex", alpha=0)',
    '{}nodematch("sex", beta=0)',
]

CALLS = {
    "undirected": [
        *_ANY_KIND,
        *_ONE_MODE,
        *(call.format("") for call in _DEGREES),
        "opentriad + threepath",
        'concurrentties + concurrentties("group", levels=-1)',
        'concurrent("group", levels=c(3, 1))',
        'kstar(1:3, "sex")',
        "altkstar(3, TRUE)",
        'sociality("sex")',
        "sociality(nodes=TRUE)",
        "sociality(base=2:3)",
        'triadcensus(c("1", "3"))',
        'gwesp(0.5, TRUE, type="OSP")',
        'edgecov(y %n% "distance")',
    ],
    "directed": [
        *_ANY_KIND,
        *_ONE_MODE,
        *(call.format(way) for call in _DEGREES for way in "io"),
        "transitive + intransitive + nearsimmelian",
        'ttriad("sex", TRUE) + ctriad("group", TRUE, 2:3) + ctriple("sex", diff=TRUE)',
        'asymmetric("sex") + asymmetric("group", TRUE, keep=2:3) + asymmetric("group", levels=1)',
        'mutual("group", levels=-1) + mutual("group", diff=TRUE, keep=2)',
        'mutual(by="group", levels=c(3, 1))',
        'ostar(2:3, "sex")',
        "sender(base=2) + receiver(nodes=-(1:3))",
        'triadcensus(c("300", "021C"))',
        'diff("age", 2, "head-tail", "negonly") + diff("grade", 0, "t-h", "posonly")',
        'diff("grade", 0, sign.action="negonly") + diff("age", 3)',
        *(
            f'{name}(0:2, "{kind}") + gw{name}(0.4, TRUE, type="{kind}")'
            for name in ("esp", "dsp", "nsp")
            for kind in ("ITP", "osp", "ISP", "RTP")
        ),
        'Symmetrize(~edges + triangle + degree(0:2)) + Symmetrize(~kstar(2), "strong")',
        'Symmetrize(~edges, "min") + Symmetrize(~gwesp(1, TRUE), "max")',
        'nodeicov(~age^2) + nodeocov(c("age", "grade"))',
    ],
    "bipartite": [
        *_ANY_KIND,
        *(call.replace("{}", mode) for call in _OF_MODE for mode in ("b1", "b2")),
        'b1nodematch("sex", byb2attr="group") + b2nodematch("sex", TRUE, byb1attr="group")',
        'b1nodematch("sex", TRUE, byb2attr="group")',
        'nodemix("group", b1levels=1:2, b2levels=-1, levels2=TRUE)',
        'diff("age", dir="b2-b1")',
        'dyadcov("distance")',
        "degree(0:2) + kstar(2) + concurrent + sociality",
        "dsp(1:2) + nsp(1:2)",
        "cycle(6)",
    ],
}

_VALUED = [
    "sum + nonzero + CMP + sum(pow=0.5) + sum(2)",
    "edges",
    "atleast(c(1, 2.5)) + greaterthan(2:3) + atmost(c(0, 1.5)) + smallerthan(c(3, 3.5))",
    "greaterthan + atmost + equalto(2) + equalto(2, 1.5)",
    'ininterval(1, 4) + ininterval(1, 4, "[)") + ininterval(1, 4, c(TRUE, FALSE))',
    "ininterval(upper=2) + ininterval(0.5)",
    'nodecov("age") + nodemain("score", form="nonzero") + nodefactor("group", levels=-2)',
    'nodematch("group", TRUE) + match("sex", form="nonzero") + edgecov("distance")',
    'absdiff("age", 2) + absdiffcat("grade", form="nonzero") + diff("grade", 0, sign.action="abs")',
    'nodemix("group") + nodemix("sex", levels2=-1, form="nonzero") + mm(sex ~ group)',
    'B(~twopath + isolates, "nonzero") + B(~edges + nodecov("age"):nodematch("sex"), "sum")',
    'Sum(list(~sum, -1 ~ nonzero), "surplus")',
]
_VALUED_ONE_MODE = [
    'transitiveweights + transitiveweights("geomean", "sum", "geomean")',
    'cyclicalweights + cyclicalweights("min", "sum", "geomean")',
    'S(~sum + nonzero, ~sex == "F")',
]
VALUED_CALLS = {
    "undirected": [
        *_VALUED,
        *_VALUED_ONE_MODE,
        'nodecovar + nodecovar(TRUE, "sqrt")',
        "sociality",
    ],
    "directed": [
        *_VALUED,
        *_VALUED_ONE_MODE,
        'mutual + mutual("nabsdiff") + mutual("product") + mutual(form="geometric")',
        "transitiveties",  # docs/statnet.md says why not undirected, and why not cyclicalties
        'nodeocovar(TRUE) + nodeicovar(transform="sqrt")',
        'sender + receiver(form="nonzero") + diff("age")',
        'nodeocov("age") + nodeicov("age") + nodeofactor("sex") + nodeifactor("group")',
    ],
    "bipartite": [
        *_VALUED,
        'b1cov("age") + b2cov("age", "nonzero") + b1factor("sex") + b2factor("group")',
        "b1sociality + b2sociality",
    ],
}
