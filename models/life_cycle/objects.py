"""Objects of the core, where a case takes them in place of a section."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from optim.frozen import freeze


def _describe(value: Any) -> Any:
    """An object as plain data: the name of its class, and its public attributes."""
    if value is None or isinstance(value, str | int | float | np.ndarray | np.generic):
        return freeze(value)
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    public = {key: item for key, item in getattr(value, "__dict__", {}).items() if not key.startswith("_")}
    return {"object": type(value).__name__} | {key: _describe(item) for key, item in public.items()}


def section_or_object(section: Any, kinds: tuple[type, ...], check: Callable[[Any], object] | None = None) -> Any:
    """Annotations for a key that takes a section, or an object of these kinds. ``check`` may refuse the object."""

    def validate(value: Any, as_section: Callable[[Any], Any]) -> Any:
        if not isinstance(value, kinds):
            return as_section(value)
        if check:
            check(value)
        return value

    def record(value: Any, as_section: Callable[[Any], Any]) -> Any:
        return _describe(value) if isinstance(value, kinds) else as_section(value)

    def schema(source: Any, handler: Any) -> core_schema.CoreSchema:
        of_section = handler.generate_schema(section)
        recorded = core_schema.wrap_serializer_function_ser_schema(record, schema=of_section)
        return core_schema.no_info_wrap_validator_function(validate, of_section, serialization=recorded)

    return GetPydanticSchema(schema)
