"""One module for each solver. A module that cannot be imported is a solver that is not installed.

An adapter has the form of a user's solver, and raises `NotImplementedError` for a problem that
its solver does not claim to handle.
"""
