"""Exact reliability measures of repairable systems by the Regenerative Point Graphical Technique."""

__version__ = "0.1.0"
