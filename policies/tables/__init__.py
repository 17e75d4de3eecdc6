"""From plain tables, as a fleet file holds them, to checked settings and policies."""
