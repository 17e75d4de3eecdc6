"""The backtest on a failure log: limits from some assets, costed on the histories of the others."""
