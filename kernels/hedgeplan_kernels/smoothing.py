"""Exponential smoothing, run for sixteen level weights at once. NaN marks a gap."""

import math

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel
from hedgeplan_kernels.simd import LANES, Lanes, every, load, maximum, store

# Keeps a ratio finite where a falling trend takes the fit to 0. Histories have a mean of 1.
_FLOOR = 1e-6


@inline
def _best_start(
    adjusted: Floats, gain: Lanes, slope_gain: Lanes, damping: float, kept: float
) -> Lanes:
    """The level and slope before the first period that minimise the squared errors.

    Fits are linear in both, so the recursion is run from 0 on the data, and without data from
    a unit level (a) and a unit slope (b).
    """
    zero = every(0.0)
    level, slope, a_level, b_level, a_slope, b_slope = zero, zero, zero + 1, zero, zero, zero + 1
    aa, ab, bb, ae, be = zero, zero, zero + 1e-9, zero, zero
    for value in adjusted:
        slope, a_slope, b_slope = slope * damping, a_slope * damping, b_slope * damping
        level, a, b = kept * level + slope, kept * a_level + a_slope, kept * b_level + b_slope
        a_level, b_level = a, b
        if not math.isnan(value):
            error = value - level
            aa, ab, bb, ae, be = aa + a * a, ab + a * b, bb + b * b, ae + a * error, be + b * error
            level, slope = level + gain * error, slope + slope_gain * error
            # The tiny term keeps these from decaying into subnormal numbers, which are slow.
            a_level, a_slope = a - gain * a + 1e-100, a_slope - slope_gain * a
            b_level, b_slope = b - gain * b + 1e-100, b_slope - slope_gain * b
    determinant = aa * bb - ab * ab
    return (ae * bb - be * ab) / determinant, (be * aa - ae * ab) / determinant


@kernel
def smooth(
    history: Floats, season: Floats, ratios: bool, gains: Floats, settings: Floats, periods: int
) -> tuple[Floats, Floats, Floats]:
    """Winters' recursion for each row of `settings` and each of the LANES level `gains`.

    A row holds the slope's share of the level's correction, the damping (0 for no trend), the
    share of the level kept each period (1 unless it reverts to 0), and the season's share of the
    error that is left. With `ratios` the starting `season` multiplies, and errors are relative.
    Returns the squared errors' sums [row, lane], the forecasts [period, row, lane], and the last
    row's one-step errors [past period, lane].
    """
    known, length = len(history), len(season)
    squares = np.empty((len(settings), LANES))
    forecasts = np.empty((periods, len(settings), LANES))
    errors, factors, adjusted = np.empty((known, LANES)), np.empty((length, LANES)), np.empty(known)
    for t in range(known):
        adjusted[t] = history[t] / season[t % length] if ratios else history[t] - season[t % length]

    gain, first_level, first_slope = load(gains), every(0.0), every(0.0)
    started = -1.0, -1.0, -1.0  # Rows that differ only in their season share a start.
    for row in range(len(settings)):
        share, damping, kept = settings[row, 0], settings[row, 1], settings[row, 2]
        slope_gain, season_gain = gain * share, (1 - gain) * settings[row, 3]
        if (share, damping, kept) != started:
            started = share, damping, kept
            first_level, first_slope = _best_start(adjusted, gain, slope_gain, damping, kept)
        for phase in range(length):
            store(factors[phase], season[phase])
        level, slope, total, phase = first_level, first_slope, every(0.0), 0
        for t in range(known + periods):
            slope = slope * damping
            level, factor = kept * level + slope, load(factors[phase])
            fit = maximum(level, _FLOOR) * factor if ratios else level + factor
            if t >= known:
                store(forecasts[t - known, row], fit)
            elif math.isnan(history[t]):
                store(errors[t], 0.0)
            else:
                error = correction = history[t] - fit
                if ratios:
                    correction, error = error / factor, 2 * error / (history[t] + fit)
                    store(factors[phase], factor + season_gain * factor * error)
                else:
                    store(factors[phase], factor + season_gain * error)
                level, slope = level + gain * correction, slope + slope_gain * correction
                total += error * error
                store(errors[t], error)
            phase = phase + 1 if phase + 1 < length else 0
        store(squares[row], total)
    return squares, forecasts, errors


@kernel
def carried_covariance(effect: Floats, periods: int) -> Floats:
    """The covariance of the last `periods` errors, when a unit shock has `effect[k]` k later.

    Shocks start `len(effect)` periods before the end.
    """
    unseen, out = len(effect) - periods, np.zeros((periods, periods))
    for lag in range(periods):
        total = 0.0
        for k in range(len(effect) - lag):
            total += effect[k] * effect[k + lag]
            if k >= unseen:
                out[k - unseen, k - unseen + lag] = out[k - unseen + lag, k - unseen] = total
    return out
