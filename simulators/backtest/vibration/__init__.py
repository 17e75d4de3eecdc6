"""The backtest on a vibration log: each asset is judged by a fit that never saw it."""

from simulators.backtest.vibration.comparison import backtest_vibration

__all__ = ["backtest_vibration"]
