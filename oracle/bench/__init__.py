"""The benchmark: integrators and root finders, scored by true error and time."""
