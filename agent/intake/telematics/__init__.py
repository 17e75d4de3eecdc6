"""Follows a vendor's ISO 15143-3 (AEMP 2.0) feed. `agent.events` reads its snapshots."""
