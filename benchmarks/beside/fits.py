"""surpyval's fits of ARA 1 and ARI 1."""

import numpy as np
from surpyval.recurrent import ARA, ARI


def fit(repair: str, failures: list[list[float]], ends: list[float]) -> float:
    """The log-likelihood."""
    sizes = np.array([len(ages) + 1 for ages in failures])
    ages = np.concatenate([[*ages, end] for ages, end in zip(failures, ends, strict=True)])
    censored = np.zeros(len(ages), int)
    censored[sizes.cumsum() - 1] = 1
    model = (ARA if repair == "ara" else ARI).fit(ages, np.repeat(np.arange(len(ends)), sizes), censored, m=1)
    return float(model.log_likelihood)
