"""Certificates: enclosures and root counts that are proved in ball arithmetic."""

from oracle.certify.site import CertifiedSite

__all__ = ["CertifiedSite"]
