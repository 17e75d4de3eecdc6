"""One transactional store, on SQLite or PostgreSQL.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
