"""The bootstrap over independent replicas."""

import numpy as np

from signlab.analysis.estimate import Array

SAMPLES = 400


def resampled_shifts(replicas: Array, together: bool) -> Array:
    """Return how the mean of `replicas`, of shape (replica, window, …), moves in resampling.

    Windows that ran apart are resampled apart, which steadies the error of whatever combines
    them; those that ran `together` keep their correlations. The factor √(R/(R − 1)) makes the
    variance unbiased. Windows that ran together leave only R − 1 degrees of freedom in all, so
    their shifts get the width of Student's t, √((R − 1)/(R − 3)). The draws are fixed, so that an
    analysis can be repeated.
    """
    count, windows = replicas.shape[:2]
    rng = np.random.default_rng(0)
    times = rng.multinomial(count, np.full(count, 1 / count), (SAMPLES, 1 if together else windows))
    deviations = replicas - replicas.mean(axis=0)
    divisor = count * (max(count - 3, 1) if together else count - 1)
    return np.einsum("swr,rw...->sw...", times, deviations) / np.sqrt(divisor)
