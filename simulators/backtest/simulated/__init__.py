"""The backtest on simulated fleets: every policy meets the same parts, through the real core."""
