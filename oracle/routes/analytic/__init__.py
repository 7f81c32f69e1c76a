"""The analytic route: exact algebra where it can, and high precision where it cannot."""

from oracle.routes.analytic.site import AnalyticSite

__all__ = ["AnalyticSite"]
