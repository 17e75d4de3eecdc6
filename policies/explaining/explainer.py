"""What the page and the report ask of a policy."""

from policies.protocol import AnyPolicy


class Explainer:
    def __init__(self, policy: AnyPolicy) -> None:
        self.policy = policy
