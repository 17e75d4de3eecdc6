"""Leases: services over a contract that is limited by time and by usage."""
