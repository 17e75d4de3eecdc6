"""ISO 15143-3 (AEMP 2.0): reading snapshots, and following a vendor's feed."""
