"""One transactional store, on SQLite or PostgreSQL."""
