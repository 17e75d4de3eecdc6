"""Sends events to a service."""
