"""Timing calls."""

import math
import time
from collections.abc import Callable, Sequence


def best_seconds(call: Callable[[], object], budget: float = 0.4) -> float:
    """The shortest of the calls that fit in `budget` seconds, after one to warm up."""
    return best_seconds_in_turn([call], budget)[0]


def best_seconds_in_turn(calls: Sequence[Callable[[], object]], budget: float) -> list[float]:
    """`best_seconds` of several calls that take turns, so that a noisy spell hits them alike."""
    for call in calls:
        call()
    best, spent = [math.inf] * len(calls), 0.0
    while spent < budget:
        for place, call in enumerate(calls):
            started = time.perf_counter()
            call()
            taken = time.perf_counter() - started
            best[place], spent = min(best[place], taken), spent + taken
    return best


def show(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
