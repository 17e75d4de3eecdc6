"""Synthetic fleets, replay, backtests and the report.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
