"""How a policy explains itself: charts and facts as plain data."""
