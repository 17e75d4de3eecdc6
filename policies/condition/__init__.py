"""Residual life from vibration, by stochastic filtering."""
