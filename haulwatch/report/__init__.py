"""One self-contained HTML page of what a command found."""
