"""The analytic route for claims with free parameters: exact algebra, and z3 for inequalities."""
