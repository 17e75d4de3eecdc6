"""Takes order changes from the outbox to their destinations."""
