"""What a backtest asks of a policy. Start with `backtester.py`."""

# The rows of a comparison that have the same role whatever policy is on trial.
UNPLANNED, SCHEDULE, ALARM, IDEAL, PROGRAM = "run_to_failure", "fixed", "alarm", "ideal", "program"
