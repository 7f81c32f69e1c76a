"""The numeric route: doubles, a callable right-hand side, collocation and root tracking."""

from oracle.routes.numeric.site import NumericSite
from oracle.routes.numeric.spectrum import roots_in_region

__all__ = ["NumericSite", "roots_in_region"]
