"""What the page and the report show of this policy."""

from policies.explaining.explainer import Explainer


class LeaseExplainer(Explainer):
    pass
