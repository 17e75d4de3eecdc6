"""The port that every long-running process opens: its guard, probes and errors."""
