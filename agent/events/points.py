"""Shim."""

from policies.points import *  # noqa: F403
