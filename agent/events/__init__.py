"""What an event is, and how it is read from JSON."""
