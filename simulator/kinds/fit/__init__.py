"""Fitting any model to observations (Barbarossa et al.)."""
