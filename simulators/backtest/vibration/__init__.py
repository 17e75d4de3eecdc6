"""The backtest on a vibration log: each asset is judged by a fit that never saw it."""
