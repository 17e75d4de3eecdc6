"""Log files: reading them, and putting their events in order."""
