"""The error that is meant for users. It lives in `policies`, which checks settings too."""

from policies.errors import InputError, quoted, suggestion

__all__ = ["InputError", "quoted", "suggestion"]
