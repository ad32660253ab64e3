"""Sums of many numbers that may carry derivatives, in one step."""

from collections.abc import Hashable, Iterable
from typing import Any

from .autodiff import Dual


def weighted_sum(numbers: Iterable[Any], weights: Iterable[Any], start: Any = 0.0) -> Any:
    """start + Σ weight · number. The numbers may carry derivatives; the weights and the start may not."""
    total = start
    partials: dict[Hashable, Any] = {}
    for number, weight in zip(numbers, weights, strict=True):
        if isinstance(number, Dual):
            for key, partial in number.partials.items():
                partials[key] = partials.get(key, 0.0) + weight * partial
            number = number.value
        total = total + weight * number
    return Dual(total, partials) if partials else total
