"""Fitting the simulator's figures to real recordings."""
