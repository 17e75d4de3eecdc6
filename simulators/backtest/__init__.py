"""What each policy would have cost, on simulated fleets or on a log, with its uncertainty."""
