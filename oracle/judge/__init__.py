"""Turns what the routes computed into verdicts."""
