"""What the page and the report show of this policy."""

from policies.explaining.explainer import Explainer


class FixedExplainer(Explainer):
    pass


class AlarmExplainer(Explainer):
    pass


class RunToFailureExplainer(Explainer):
    pass
