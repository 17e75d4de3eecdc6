"""Joins the core to the store: one transaction per batch of events."""
