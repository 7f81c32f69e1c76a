"""The analytic route: exact algebra where it can, and high precision where it cannot."""
