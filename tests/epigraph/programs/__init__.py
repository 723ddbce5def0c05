"""Epigraph as programs use it: from Python, from scripts, and as the manual says."""
