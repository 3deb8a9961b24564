"""How wrong a fitted line and season can be about the future.

The noise is taken as a first-order autoregression. A forecast error is the noise to come, less
the effect that past noise had on the fit. The second part is why errors in different periods
move together, and why the range widens with distance.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats

_PERSISTENCES = np.array([0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98])


def error_covariance(residuals: Floats, design: Floats) -> tuple[Floats, Floats]:
    """The covariance of coming errors, and the past one-step surprises.

    `design` has a row of regressors for each past period, then one for each coming period.
    """
    known, periods = len(residuals), len(design) - len(residuals)
    past = design[:known] / np.linalg.norm(design[:known], axis=0)
    future = design[known:] / np.linalg.norm(design[:known], axis=0)
    freedom = known - design.shape[1]
    if freedom < 1 or not residuals.any():
        return np.zeros((periods, periods)), np.zeros(known)

    # Plain estimates from residuals understate both persistence and variance, badly so with two
    # or three seasons. Restricted likelihood allows for the fit, and weighs each persistence.
    scale = np.abs(residuals).max()
    fits = [_restricted_fit(residuals / scale, past, rho) for rho in _PERSISTENCES]
    log_likelihood, variance = np.array(fits).T
    weight = np.exp(log_likelihood - log_likelihood.max()) * np.gradient(_PERSISTENCES)
    weight /= weight.sum()

    # Each error as a combination of all periods' noise, and then of the shocks behind that noise.
    noise_weights = np.hstack([-future @ np.linalg.pinv(past), np.eye(periods)])
    shock_weights = np.repeat(noise_weights.T[:, None], len(_PERSISTENCES), axis=1)
    for t in range(len(design) - 2, -1, -1):
        shock_weights[t] += _PERSISTENCES[:, None] * shock_weights[t + 1]
    shock_weights[0] /= np.sqrt(1 - _PERSISTENCES**2)[:, None]
    stacked = (shock_weights * np.sqrt(weight * variance)[:, None]).reshape(-1, periods)
    student = freedom / max(freedom - 2, 1)
    surprises = _whiten(residuals, float(weight @ _PERSISTENCES))
    return stacked.T @ stacked * student * scale**2, surprises


def _restricted_fit(residuals: Floats, design: Floats, rho: float) -> tuple[float, float]:
    """The restricted log-likelihood of a persistence, and the shocks' variance under it."""
    noise, regressors = _whiten(residuals, rho), _whiten(design, rho)
    gram, freedom = regressors.T @ regressors, len(noise) - design.shape[1]
    # Trend and season cannot be told apart when the line passes through 0 at period 0.
    gram += 1e-12 * np.eye(len(gram))
    left = noise - regressors @ np.linalg.solve(gram, regressors.T @ noise)
    variance = max(float(left @ left), 1e-300) / freedom
    log_volume = np.linalg.slogdet(gram)[1] - np.log(1 - rho**2)
    return -0.5 * float(freedom * np.log(variance) + log_volume), variance


def _whiten(values: Floats, rho: float) -> Floats:
    return np.concatenate([values[:1] * np.sqrt(1 - rho**2), values[1:] - rho * values[:-1]])
