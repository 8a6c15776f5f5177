"""Timing calls."""

import time
from collections.abc import Callable, Sequence


def best_seconds(call: Callable[[], object], budget: float = 0.4) -> float:
    """The shortest of the calls that fit in `budget` seconds, after one to warm up."""
    return best_seconds_in_turn([call], budget)[0]


def best_seconds_in_turn(calls: Sequence[Callable[[], object]], budget: float) -> list[float]:
    """`best_seconds` of several calls that take turns, so that a noisy spell hits them alike."""
    for call in calls:
        call()
    rounds, spent = [], 0.0
    while spent < budget:
        rounds.append([seconds_of(call) for call in calls])
        spent += sum(rounds[-1])
    return [min(times) for times in zip(*rounds, strict=True)]


def seconds_of(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def show(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
