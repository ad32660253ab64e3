"""The types of the values in a case."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    GetPydanticSchema,
    Strict,
    Tag,
)
from pydantic_core import core_schema

from .. import limits
from ..files.source import DataFile, read_file, read_files
from ..files.tables import Table, read_table
from ..frozen import FrozenDict, flatten
from ..functions.formulas import Formula
from .keys import ModelKeys


def _workable(value: float) -> float:
    if value and not 1 / limits.MAGNITUDE <= abs(value) <= limits.MAGNITUDE:
        raise ValueError(f"must be zero, or from {1 / limits.MAGNITUDE:g} to {limits.MAGNITUDE:g} in size")
    return value


_WORKABLE = AfterValidator(_workable)
Number = Annotated[float, Strict(), _WORKABLE]
Positive = Annotated[float, Strict(), Field(gt=0), _WORKABLE]
NonNegative = Annotated[float, Strict(), Field(ge=0), _WORKABLE]
Share = Annotated[float, Strict(), Field(ge=0, le=1), _WORKABLE]
Probability = Annotated[float, Strict(), Field(gt=0, lt=1), _WORKABLE]
Dispersion = Annotated[NonNegative, Field(le=5)]
Count = Annotated[int, Strict(), Field(ge=1)]
Whole = Annotated[int, Strict(), Field(ge=0)]
Samples = Annotated[int, Strict(), Field(ge=2, le=limits.SAMPLES)]
Flag = Annotated[bool, Strict()]
Name = Annotated[str, Field(min_length=1)]
Positives = Annotated[tuple[Positive, ...], Field(min_length=1)]
NonNegatives = Annotated[tuple[NonNegative, ...], Field(min_length=1)]
Numbers = Annotated[tuple[Number, ...], Field(min_length=1)]


def custom(validate: Callable[[Any], Any], serialise: Callable[[Any], Any], schema: dict[str, Any]) -> Any:
    """Annotations for a value that our own function validates."""

    def validated(value: Any) -> Any:
        return validate(value.built() if isinstance(value, ModelKeys) else value)

    stored = core_schema.plain_serializer_function_ser_schema(serialise, when_used="json")
    return GetPydanticSchema(
        lambda source, handler: core_schema.no_info_plain_validator_function(validated, serialization=stored),
        lambda source, handler: dict(schema),
    )


def _by_shape(value: Any) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else "<one>"


#: Marks a union of one value and a list or table, so that a fault is reported against the shape that was given.
BY_SHAPE = Discriminator(_by_shape, custom_error_type="shape", custom_error_message="has the wrong shape")
ONE, LIST, TABLE = Tag("<one>"), Tag("<list>"), Tag("<table>")

OneOrEach = Annotated[Annotated[NonNegative, ONE] | Annotated[NonNegatives, LIST], BY_SHAPE]


def _rising(values: Sequence[float]) -> Sequence[float]:
    if any(second <= first for first, second in pairwise(values)):
        raise ValueError("must rise from each value to the next")
    return values


RISING = AfterValidator(_rising)
Range = Annotated[tuple[NonNegative, NonNegative], RISING]


def _path(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | DataFile) or "\0" in str(value):
        raise ValueError("must be the path of a file")
    return value


def _files(value: Any) -> tuple[DataFile, ...]:
    listed = value if isinstance(value, list | tuple) else [value]
    if not listed:
        raise ValueError("must name at least one file")
    by_name = {os.path.normpath(file.name): file for each in listed for file in read_files(_path(each))}
    return tuple(by_name.values())


_TEXT = {"type": "string"}
File = Annotated[DataFile, custom(lambda value: read_file(_path(value)), lambda file: file.name, _TEXT)]
Files = Annotated[
    tuple[DataFile, ...],
    custom(_files, lambda files: [file.name for file in files], {"anyOf": [_TEXT, {"type": "array", "items": _TEXT}]}),
]


def _columns(value: Any) -> DataFile | Mapping[str, Any]:
    if hasattr(value, "to_dict"):
        value = value.to_dict("list")
    if not isinstance(value, Mapping):
        file = read_file(_path(value))
        read_table(file)  # so that its faults are reported with those of the case
        return file
    columns = {key: each.tolist() if hasattr(each, "tolist") else each for key, each in flatten(value).items()}
    for key, column in columns.items():
        if not isinstance(column, list | tuple) or not all(isinstance(cell, str | int | float) for cell in column):
            raise ValueError(f"{key} must be a list of numbers or names")
        if any(isinstance(cell, float) and not math.isfinite(cell) for cell in column):
            raise ValueError(f"{key} holds NaN or infinity")
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        found = ", ".join(f"{key} has {len(column)}" for key, column in columns.items())
        raise ValueError(f"needs columns that are all equally long and not empty; {found}")
    return FrozenDict({key: tuple(column) for key, column in columns.items()})


#: Columns typed into the case, a DataFrame, or the path of a table.
Columns = Annotated[
    DataFile | Mapping[str, Any],
    custom(_columns, lambda value: getattr(value, "name", value), {"anyOf": [_TEXT, {"type": "object"}]}),
]


def table_of(columns: DataFile | Mapping[str, Any], key: str) -> Table:
    """The table behind a `Columns` value."""
    if isinstance(columns, DataFile):
        return read_table(columns)
    words = {name: [str(cell) for cell in column] for name, column in columns.items()}
    row_count = len(next(iter(words.values())))
    return Table(key, columns, words, [f"row {row}" for row in range(row_count)])


#: For a table whose dotted keys TOML has made into nested tables.
FLAT = BeforeValidator(lambda value: flatten(value) if isinstance(value, Mapping) else value)


def same_length(**lists: Sequence[Any] | float | None) -> None:
    """Refuse lists of different lengths; a single value or an absent list passes."""
    lengths = {key: len(value) for key, value in lists.items() if isinstance(value, Sequence)}
    if len(set(lengths.values())) > 1:
        raise ValueError("these must be equally long: " + ", ".join(f"{key} has {n}" for key, n in lengths.items()))


def exactly_one(**keys: Any) -> None:
    """Refuse none, or more than one, of keys that exclude each other."""
    given = [key for key, value in keys.items() if value is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}" + (f", not {' and '.join(given)}" if given else ""))


Rule = tuple[object, str]


def refuse(*rules: Rule) -> None:
    """Refuse a case with the message of every rule whose condition holds."""
    found = [message for holds, message in rules if holds]
    if found:
        raise ValueError("\n  ".join(dict.fromkeys(found)))


#: A number, a formula, or a Python function that takes its inputs by name.
Expression = Annotated[
    Formula,
    custom(
        lambda value: value if isinstance(value, Formula) else Formula(value, vectors=False),
        Formula.stored,
        {"type": ["number", "string"]},
    ),
]
