"""Imperfect repair: wear that a repair only partly removes, and when to overhaul."""
