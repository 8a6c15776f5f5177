"""Breidt, Davis and Trindade (2001), and Andrews, Davis and Breidt (2007)."""

import math
import statistics


def residuals(x, phi):
    """Equation (3) of the first paper."""
    n, p = len(x), len(phi)
    z = [0.0] * n
    for t in range(n - 1, p - 1, -1):
        filtered = x[t] - sum(phi[j - 1] * x[t - j] for j in range(1, p + 1))
        z[t - p] = sum(phi[j - 1] * z[t - p + j] for j in range(1, p + 1)) - filtered
    return z[: n - p]


def lad(z):
    return sum(abs(value) for value in z)


def wilcoxon(s):
    return s - 0.5


def dispersion(z, score=wilcoxon):
    """Equation (2.4) of the second paper."""
    return sum(score(t / (len(z) + 1)) * value for t, value in enumerate(sorted(z), 1))


def kurtosis(z):
    """Equation (17) of the first paper."""
    variance = statistics.pvariance(z)
    return abs(sum(value**4 for value in z) / len(z) / variance**2 - 3)


def student(y, df):
    peak = math.gamma((df + 1) / 2) / (math.gamma(df / 2) * math.sqrt(df * math.pi))
    return peak * (1 + y * y / df) ** (-(df + 1) / 2)


def normal(y):
    return math.exp(-y * y / 2) / math.sqrt(2 * math.pi)


DENSITIES = {
    "t": student,
    "laplace": lambda y: math.exp(-abs(y)) / 2,
    "logistic": lambda y: math.exp(-abs(y)) / (1 + math.exp(-abs(y))) ** 2,
    "normal-mixture": lambda y, w, r: (1 - w) * normal(y) + w * normal(y / r) / r,
}


def log_likelihood(x, phi, dist, scale, *shapes):
    """Equation (7) of the first paper."""
    z, last = residuals(x, phi), phi[-1]
    terms = (math.log(DENSITIES[dist](last * value / scale, *shapes) / scale) for value in z)
    return sum(terms) + len(z) * math.log(abs(last))


def durbin_levinson(partials):
    phi = []
    for k in partials:
        phi = [a - k * b for a, b in zip(phi, reversed(phi), strict=True)] + [k]
    return phi


def hooke_jeeves(f, base, step=0.1, smallest=1e-5):
    def explore(point):
        point = list(point)
        for i in range(len(point)):
            for move in (step, -step):
                trial = [*point[:i], point[i] + move, *point[i + 1 :]]
                if f(trial) < f(point):
                    point = trial
                    break
        return point

    def is_lower(point):
        has_moved = any(abs(a - b) > step / 2 for a, b in zip(point, base, strict=True))
        return has_moved and f(point) < f(base) * (1 - 1e-13)

    while step > smallest:
        moved = explore(base)
        if not is_lower(moved):
            step /= 2
        while is_lower(moved):
            base, moved = (
                moved,
                explore([2 * new - old for new, old in zip(moved, base, strict=True)]),
            )
    return base


def search(x, criterion, starts, keep):
    """Section 4.1 of the first paper, from given partial autocorrelations."""

    def f(partials):
        if max(map(abs, partials)) >= 1:
            return math.inf
        return criterion(residuals(x, durbin_levinson(partials)))

    best = min((hooke_jeeves(f, start) for start in sorted(starts, key=f)[:keep]), key=f)
    return durbin_levinson(best), f(best)


def kernel_density(z, at, bandwidth):
    return sum(normal((at - value) / bandwidth) for value in z) / (len(z) * bandwidth)


def lad_factor(z, bandwidth):
    """Equation (3.3) of the second paper. The density leaves out the residuals fitted exactly."""
    peak = kernel_density([v for v in z if abs(v) > 1e-9], 0, bandwidth)
    square, size = statistics.fmean(v * v for v in z), statistics.fmean(map(abs, z))
    return (square - size**2) / (2 * (2 * square * peak - size) ** 2)


def wilcoxon_factor(z, bandwidth):
    """Equation (3.9) of the second paper, with the kernel evaluated at every pair."""
    s, k = statistics.pstdev(z), dispersion(z) / len(z)
    slope = statistics.fmean(kernel_density(z, value, bandwidth) for value in z)
    return (1 / 12 - (k / s) ** 2) / (2 * (s * slope - k / s) ** 2)
