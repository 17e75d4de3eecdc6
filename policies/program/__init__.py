"""Maintenance programs: components that share scheduled downs."""
