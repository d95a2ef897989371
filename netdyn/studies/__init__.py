"""Many fits, on one machine or on several."""

from netdyn.studies.groups import GroupFits, fit_groups
from netdyn.studies.simulation import SimulationStudy, simulation_study

__all__ = ["GroupFits", "SimulationStudy", "fit_groups", "simulation_study"]
