"""The expression language: text to trees, and trees to text or functions."""
