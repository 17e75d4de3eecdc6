"""Synthetic fleets and replay."""
