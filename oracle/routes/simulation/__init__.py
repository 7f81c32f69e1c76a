"""The simulation route: integrates the nonlinear equations and reads off what they do."""

from oracle.routes.simulation.coarse import DdeintSite, ddeint_growth_rate
from oracle.routes.simulation.precise import RungeKuttaSite, TaylorSite, growth_rate, trajectory

__all__ = [
    "DdeintSite",
    "RungeKuttaSite",
    "TaylorSite",
    "ddeint_growth_rate",
    "growth_rate",
    "trajectory",
]
