"""Analyses that build on the solver."""
