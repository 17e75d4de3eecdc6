"""The mathematics of maintenance decisions, with no I/O: fit a model, plan a policy, follow a part.

The names in `__all__` are the public interface, and docs/python.md says what is promised of each.
Every module under this package is private, and may change in any release.

>>> from policies import Follower, make_policy
>>> oil = Follower(make_policy("fixed", interval=500, action="service"))
>>> oil.observe("usage", hours=420).needs[0].limits[0].reason
'Running time since renewal is 420 h and reaches its limit of 500 h in 80 h.'
"""

from typing import TYPE_CHECKING

__all__ = [
    "Assessment",
    "CannotFit",
    "Duration",
    "Findings",
    "Fitted",
    "Follower",
    "InputError",
    "Life",
    "Limit",
    "Listing",
    "Moment",
    "Need",
    "Observation",
    "Policy",
    "Settings",
    "fit",
    "make_policy",
    "plan_program",
]

if TYPE_CHECKING:
    from policies.errors import InputError
    from policies.findings import Findings, Listing
    from policies.fitting import CannotFit, Life
    from policies.interface.fitting import Fitted, fit
    from policies.interface.following import Follower
    from policies.interface.making import make_policy, plan_program
    from policies.protocol import Assessment, Limit, Moment, Need, Observation, Policy
    from policies.settings import Duration, Settings
else:
    # Every command imports this package, so a name loads only when it is asked for.
    _HOMES = {
        "errors": ("InputError",),
        "findings": ("Findings", "Listing"),
        "fitting": ("CannotFit", "Life"),
        "interface.fitting": ("Fitted", "fit"),
        "interface.following": ("Follower",),
        "interface.making": ("make_policy", "plan_program"),
        "protocol": ("Assessment", "Limit", "Moment", "Need", "Observation", "Policy"),
        "settings": ("Duration", "Settings"),
    }

    def __getattr__(name):
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"policies.{home}"), name)
        raise AttributeError(f"module 'policies' has no attribute {name!r}")

    def __dir__():
        return __all__
