"""Which readings to believe, and where each event falls."""
