"""Log files: reading them, putting them in order, and cutting them into lives."""
