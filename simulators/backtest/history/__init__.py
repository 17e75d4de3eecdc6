"""The backtest on a failure log: limits from some assets, costed on the histories of the others."""

from simulators.backtest.history.comparison import backtest_failures

__all__ = ["backtest_failures"]
