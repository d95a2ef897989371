"""The public names. A release fixes them: add to these lists, and take nothing away."""

import inspect
import sys

import pytest

import netdyn as nd

PUBLIC = {
    "": """
        MultivariateP1
        Bayes BehaviorEffect BivariateP1 Coevolution ConvergenceWarning DataError DataWarning
        DegeneracyWarning ERGM GratificationEffect GratificationFunction IndependentArcs
        InferenceData MaximumLikelihood MethodOfMoments MissingExtraError ModelError NetdynError
        NetdynWarning Network NetworkEffect ObjectiveFunction P1 Panel Pseudolikelihood RateEffect
        RateFunction SAOM SimulationError SufficientStatistics __version__ check_effect compare
        to_docx
        compiled datasets effects families find_effects fit_groups goodness_of_fit influence_table
        likelihood_ratio_test suggest
        load meta_analysis p1 plots read_attributes read_dyadic read_edge_list read_graph
        read_matrix read_nominations read_pajek read_presence sample_paths samplers score_test
        selection_table siena simulation_study terms time_test triad_census wald_test
        counterfactual decompose_autocorrelation effect_sizes forecast
        overidentification_test
        AtLeastOne Continuous Disjoint Nested SDE Stationary TwoMode Undirected Valued
        marginal_effects tie_probabilities
        impute pool
        DegreeBounds FixedDegrees FrozenBlocks
        TERGM statnet
        autocorrelation describe transitions
    """,
    "effects": """
        Alter AlterSquared Assortativity AverageAlter AverageSimilarity Balance BehaviorEffect
        Betweenness ByGroup ByPeriod CovariateRate Creation Density Difference Dissimilarity
        Dissolution During Dyadic DyadicReciprocity Effect EffectFrom Ego EgoAlter EgoSquared
        ExponentialDegreeRate GWESP GratificationEffect Higher InIsolate Indegree IndegreeActivity
        IndegreePopularity IndegreeRate IndirectRelations Isolate LinearShape Maintenance
        MediatedTriplets NetworkCount NetworkEffect ObjectiveRate Outdegree OutdegreeActivity
        OutdegreePopularity OutdegreeRate Product QuadraticShape RateEffect ReciprocalActivity
        ReciprocalDegree ReciprocalDegreeRate ReciprocatedTriplets Reciprocity Same
        SameReciprocity SameTriplets Similarity SimilarityReciprocity SquaredDifference State Sum
        ThreeCycles Tied TotalAlter TotalSimilarity TransitiveTies TransitiveTriplets
        TruncatedOutdegree make_state
    """,
    "terms": """
        AbsDiff Degree EdgeCov Edges GWDSP GWDegree GWESP GWIndegree GWOutdegree InStars Indegree
        Isolates Mutual NodeCov NodeFactor NodeMatch NodeMix OutStars Outdegree Stars Term
        ThreeCycles TransitiveTriplets Triangles TwoPaths TwoStars
        Alternating Among Between Choose Cycles Degrees Density Derived Diff Exactly Geometric
        Levels MixedStars Offset OnPairs Power Product SharedPartners SmallDiff Sociality Sum
        Counts CyclicalWeights LogFactorial MutualCounts NodeCovariance Nonzero TransitiveWeights
        Symmetrized ThreeTrails Triads ByKind Together
        Change DelayedReciprocity Form Memory Persist Time
    """,
    "samplers": """
        DyadUpdate FixedDensity Gibbs Inversion MetropolisHastings Mixture MutualOrNull Sampler
        TieNoTie TripletUpdate CycleReversal Rewiring CountUpdate
    """,
    "datasets": """
        baerveldt classroom eies knecht knecht21 krackhardt s50 sampson van_de_bunt
        glasgow50 kapferer medical_innovation
    """,
    "plots": """
        effect_sizes traces
        convergence diagnosis forest goodness_of_fit influence network residuals selection triads
    """,
    "p1": """
        BivariateP1 P1 describe expected_triads fitted residuals triad_census triad_moments
        triad_test MultivariateP1 Ties Varying katz_wilson_test residual_frequencies
    """,
    "siena": """
        effect names read read_fit read_method
    """,
    "statnet": """
        gof
        model
    """,
    "checks": """
        Counterfactual Decomposition EffectSizes
        counterfactual decompose_autocorrelation effect_sizes forecast
        pool marginal_effects tie_probabilities
        Comparison FitTest GoodnessOfFit MetaAnalysis ScoreTest TimeTest compare goodness_of_fit
        to_docx
        influence_table likelihood_ratio_test meta_analysis score_test selection_table time_test
        wald_test overidentification_test suggest
    """,
    "families": """
        BoundModel Contrast Frame Model MomentEquations Outcome Reestimation Run ScoreEquations
        Streams fit_result
    """,
    "studies": """
        GroupFits SimulationStudy fit_groups simulation_study
    """,
    "results": """
        HypothesisTest InferenceData load
    """,
    "readers": """
        FileOptions Grouped read_attributes read_dyadic read_edge_list read_graph read_matrix
        read_nominations read_pajek read_presence
    """,
}
NAMES = [(module, name) for module, names in PUBLIC.items() for name in names.split()]
NAMES += [("effects", name) for name in nd.effects.__all__]


def module_of(name):
    return getattr(nd, name) if name else nd


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names_are_these(module):
    exported, listed = module_of(module).__all__, PUBLIC[module].split()
    if module == "effects":  # a new effect needs only its class and its export
        exported = [name for name in exported if name in listed]
    assert sorted(exported) == sorted(listed)


def functions_of(value):
    if not inspect.isclass(value):
        return {"": value} if inspect.isfunction(value) else {}
    members = {
        name: getattr(member, "fget", member)
        for name, member in inspect.getmembers(value)
        if name == "__init__" or name[0] != "_"
    }
    return {
        name: member
        for name, member in members.items()
        if inspect.isfunction(member) and member.__module__.startswith("netdyn")
    }


def faults_of(value):
    if not value.__doc__:
        yield "no docstring"
    for name, function in functions_of(value).items():
        signature = inspect.signature(function)
        if name not in ("", "__init__") and not inspect.getdoc(getattr(value, name)):
            yield f"{name} has no docstring"
        parameters = [p for p in signature.parameters.values() if p.name != "self"]
        if signature.empty in [signature.return_annotation, *(p.annotation for p in parameters)]:
            yield f"{name} lacks a type"


def test_every_public_name_has_a_docstring_and_types():
    faults = {name: list(faults_of(getattr(module_of(module), name))) for module, name in NAMES}
    assert {name: found for name, found in faults.items() if found} == {}


def test_a_missing_extra_is_named(monkeypatch, tmp_path, classroom):
    for library in (
        "igraph",
        "numba",
        "openpyxl",
        "pyreadstat",
        "backports.zstd",
        "compression.zstd",
    ):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(nd.MissingExtraError, match=r"\[igraph\]"):
        classroom.wave(1).to_igraph()
    with pytest.raises(nd.MissingExtraError, match=r"\[numba\]"):
        nd.compiled(type("Own", (nd.NetworkEffect,), {}))
    for extra, name, start in (
        ("excel", "a", b"PK\3\4"),
        ("spss", "b", b"$FL2"),
        ("r", "c.rds", b"\x28\xb5\x2f\xfd"),
    ):
        (tmp_path / name).write_bytes(start)
        with pytest.raises(nd.MissingExtraError, match=rf"\[{extra}\]"):
            nd.read_matrix(tmp_path / name)


def test_help_shows_a_constructors_own_arguments():
    assert "networks" in inspect.signature(nd.Panel).parameters
    assert "decay" in inspect.signature(nd.terms.GWESP).parameters


def test_samplers_and_datasets_are_modules():
    import netdyn.datasets
    from netdyn.samplers import Gibbs

    assert netdyn.datasets is nd.datasets is sys.modules["netdyn.datasets"]
    assert Gibbs is nd.samplers.Gibbs
