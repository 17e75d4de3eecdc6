"""Synthetic fleets, replay and backtests.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
