"""The planner's page, rendered on the server."""
