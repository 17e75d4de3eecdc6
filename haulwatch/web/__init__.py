"""The service: its API and the planner's page."""
