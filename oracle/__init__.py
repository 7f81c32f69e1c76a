"""A verified test oracle for delay differential equations."""
