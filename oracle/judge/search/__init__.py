"""Looks for a counterexample to a general claim, with the numeric route."""
