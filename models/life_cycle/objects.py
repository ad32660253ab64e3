"""How an object of the core stands in the record of a case."""

from typing import Any

import numpy as np

from optim.frozen import freeze


def describe(value: Any) -> Any:
    """An object as plain data: the name of its class, and its public attributes."""
    if value is None or isinstance(value, str | int | float | np.ndarray | np.generic):
        return freeze(value)
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    public = {key: item for key, item in getattr(value, "__dict__", {}).items() if not key.startswith("_")}
    return {"object": type(value).__name__} | {key: describe(item) for key, item in public.items()}
