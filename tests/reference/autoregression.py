"""Self-weighted and tail-trimmed autoregression, and the two-sided ARMA recursion."""

import math

from .allpass import student


def rows(y, lags, constant):
    span = max(lags)
    design = [[1.0] * constant + [y[t - lag] for lag in lags] for t in range(span, len(y))]
    return design, list(y[span:])


def windows(y, span):
    return [[abs(y[t - i]) for i in range(1, span + 1)] for t in range(span, len(y))]


def self_weights(y, span, threshold, kind):
    def weight(sizes):
        if kind == "indicator":
            return float(max(sizes) <= threshold)
        if kind == "smooth":
            return (1 + sum(size**2 for size in sizes) / threshold**2) ** -1.5
        load = sum(size for size in sizes if size >= threshold)
        return (threshold / load) ** 3 if load else 1.0

    return [weight(sizes) for sizes in windows(y, span)]


def trimming_weights(y, span, count):
    threshold = sorted(map(abs, y))[-count]
    return [float(max(sizes) < threshold) for sizes in windows(y, span)]


def errors(design, response, params):
    fits = (sum(a * b for a, b in zip(row, params, strict=True)) for row in design)
    return [value - fit for value, fit in zip(response, fits, strict=True)]


def trimmed_sum(residuals, weights, count, power):
    threshold = sorted(map(abs, residuals))[-count]
    pairs = zip(residuals, weights, strict=True)
    return sum(w * abs(e) ** power for e, w in pairs if abs(e) < threshold)


def weighted_peak(residuals, weights, bandwidth, fitted):
    """Equation (2.1) of Ling (2005) with its logistic kernel, but without the `fitted` rows."""
    rows = sorted((abs(e), w) for e, w in zip(residuals, weights, strict=True) if w > 0)
    residuals, weights = zip(*rows[fitted:], strict=True)
    heights = (math.exp(-abs(e) / bandwidth) for e in residuals)
    total = sum(w * h / (1 + h) ** 2 for w, h in zip(weights, heights, strict=True))
    return total / (sum(weights) * bandwidth)


def products(design, weights):
    size, pairs = len(design[0]), list(zip(design, weights, strict=True))
    return [
        [sum(w * row[i] * row[j] for row, w in pairs) for j in range(size)] for i in range(size)
    ]


def noncausal_errors(y, lag, lead, const):
    """(1 − Σ lag B^i)(1 − Σ lead B^−j) y_t − const, wherever every term is observed."""
    a, b = [1, *(-c for c in lag)], [1, *(-c for c in lead)]
    times = range(len(lag), len(y) - len(lead))
    terms = [(a[i] * b[j], j - i) for i in range(len(a)) for j in range(len(b))]
    return [sum(weight * y[t + shift] for weight, shift in terms) - const for t in times]


def student_llf(residuals, scale, df):
    return sum(math.log(student(e / scale, df) / scale) for e in residuals)


def ma1_shocks(y, phi, theta, const):
    """Z_t of y_t = const + φ y_{t−1} + Z_t + θ Z_{t−1}, run in the direction that is stable."""
    v = [y[t] - const - phi * y[t - 1] for t in range(1, len(y))]
    shocks, last = [], 0.0
    if abs(theta) < 1:
        for value in v:
            shocks.append(last := value - theta * last)
        return shocks
    for value in reversed(v):
        shocks.append(last := (value - last) / theta)
    return shocks[::-1]
