"""The base of every section of a case: frozen, strict, and reporting all its faults at once."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ..errors import InputError, suggest
from ..files.source import DataFile
from ..frozen import FrozenDict
from .descriptions import descriptions_of


class CaseError(InputError):
    """The faults of a case. ``unknown_keys`` lists the keys that do not exist."""

    def __init__(self, message: str, unknown_keys: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.unknown_keys = unknown_keys


@dataclass(frozen=True)
class _Unknown:
    """The value of a key that does not exist, carrying the keys that do into the error."""

    value: Any
    known: tuple[str, ...]


def _key_of(location: tuple[int | str, ...], given: Any) -> str:
    """The dotted key of an error, without the tags that pydantic adds for the member of a union."""
    parts = []
    tagged = False
    for position, part in enumerate(location):
        if isinstance(given, Mapping) and given.get("kind") == part and not tagged:
            tagged = True
            continue
        if re.fullmatch(r"<\w+>", str(part)):
            continue
        tagged = False
        if isinstance(given, Mapping) and (part in given or position == len(location) - 1):
            given = given.get(part)
        elif isinstance(given, list | tuple) and isinstance(part, int):
            given = given[part] if part < len(given) else None
        else:
            continue
        parts.append(str(part))
    return ".".join(parts)


def _fault(error: ErrorDetails, key: str) -> str:
    value = error["input"]
    context = error.get("ctx", {})
    if isinstance(value, _Unknown):
        return f"{key} = {value.value!r:.60}: unknown key; {suggest(str(error['loc'][-1]), value.known)}"
    if error["type"] == "missing":
        return f"{key}: is required"
    if error["type"] == "union_tag_not_found":
        return f"{key}.kind: is required"
    if error["type"] == "union_tag_invalid":
        return f"{key}.kind = {context['tag']!r}: must be one of {context['expected_tags']}"
    cause = re.sub(r"^(Input|Tuple|String|Dictionary|Value) should", "must", error["msg"].removeprefix("Value error, "))
    for theirs, ours in (("a valid tuple", "a list"), ("a valid dictionary", "a table"), (" after validation", "")):
        cause = cause.replace(theirs, ours)
    if error["type"] in ("model_type", "model_attributes_type"):
        cause = "must be a table of keys"
    if isinstance(value, Mapping | BaseModel):
        return f"{key}: {cause}" if key else cause
    return f"{key} = {value!r:.80}: {cause}"


def case_error(error: ValidationError, given: Any) -> CaseError:
    """Pydantic's report as one line a fault, with the key, the value and what is allowed."""
    keyed = [(each, _key_of(each["loc"], given)) for each in error.errors()]
    # A list that is too short only because its faulty items were dropped is not a fault of its own.
    keyed = [
        (each, key)
        for each, key in keyed
        if not (each["type"] == "too_short" and any(other.startswith(key + ".") for _, other in keyed))
    ]
    faults = list(dict.fromkeys(_fault(each, key) for each, key in keyed))
    unknown = tuple(key for each, key in keyed if each["type"] == "extra_forbidden")
    if len(faults) == 1:
        return CaseError(faults[0], unknown)
    return CaseError("\n  ".join([f"the case has {len(faults)} faults:", *faults]), unknown)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


# For each of pydantic's bounds: JSON Schema's keyword, and which of two such bounds is the tighter.
_BOUNDS = {
    "ge": ("minimum", max),
    "gt": ("exclusiveMinimum", max),
    "le": ("maximum", min),
    "lt": ("exclusiveMaximum", min),
}


def _mend_bounds(schema: Any) -> None:
    """Rename the bounds that pydantic leaves in its own words, as it does with any that follow a validator."""
    if isinstance(schema, list):
        for item in schema:
            _mend_bounds(item)
    if not isinstance(schema, dict):
        return
    for word, (keyword, tighter) in _BOUNDS.items():
        if isinstance(schema.get(word), int | float):
            bound = schema.pop(word)
            schema[keyword] = tighter(bound, schema[keyword]) if keyword in schema else bound
    _mend_bounds(list(schema.values()))


def _finish_schema(schema: dict[str, Any], section: type) -> None:
    """Give each key its description, and each bound its name in JSON Schema."""
    descriptions = descriptions_of(section, Spec)
    for key, about in schema.get("properties", {}).items():
        if key in descriptions:
            about["description"] = descriptions[key]
    _mend_bounds(schema)


#: The keys whose value a section's class fixes.
TAGS = frozenset({"kind", "model"})


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _Checked
else:

    class _Checked(type(BaseModel)):
        """Makes direct construction raise our error. Nested validation does not pass here, so faults still add up."""

        def __call__(cls, /, **keys):
            try:
                section = super().__call__(**keys)
            except ValidationError as error:
                raise case_error(error, keys) from None
            # To choose the class is to state its kind.
            section.model_fields_set.update(TAGS & cls.model_fields.keys())
            return section


class Spec(BaseModel, metaclass=_Checked):
    """A validated, immutable table of keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        json_schema_extra=_finish_schema,
    )

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = tuple(cls.model_fields)
        return {key: _plain(value) if key in known else _Unknown(value, known) for key, value in given.items()}

    def model_post_init(self, context: Any, /) -> None:
        for key, value in self.__dict__.items():
            if type(value) is dict:
                self.__dict__[key] = FrozenDict(value)

    def __getstate__(self) -> dict[Any, Any]:
        """Only the keys are pickled, not what has been derived from them."""
        keys = {key: self.__dict__[key] for key in type(self).model_fields}
        return super().__getstate__() | {"__dict__": keys}

    def given(self) -> dict[str, Any]:
        """The keys that were set, with sections left as they are."""
        keys = self.model_fields_set | TAGS
        return {key: getattr(self, key) for key in type(self).model_fields if key in keys}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A validated copy. Pydantic's own would carry along values derived from the old keys."""
        return type(self)(**self.given() | dict(update or {}))

    def cautions(self) -> list[str]:
        """Warnings about this section's own inputs."""
        return []

    def further_files(self) -> tuple[DataFile, ...]:
        """Data files that it reads, but that no key names: those in the cells of a table."""
        return ()


def stated(section: Spec) -> dict[str, Any]:
    """The keys of a section that the user stated. Unlike `Spec.given`, it leaves out a kind that was assumed."""
    return {key: value for key, value in section.given().items() if key in section.model_fields_set}


def contents(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """A section and everything in it, with dotted keys."""
    yield key, value
    if isinstance(value, Spec):
        yield from ((key, file) for file in value.further_files())
        value = {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, Mapping | list | tuple):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from contents(item, f"{key}.{name}" if key else str(name))
