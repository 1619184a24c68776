"""Helpers that every layer needs. They live in the lowest package and never import SymPy."""
