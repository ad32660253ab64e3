"""What each key of a case means. It is written once, on the key's field, and read here from the Model's schema."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from .. import plugins
from ..errors import InputError
from ..modelling.model import Model

Node = Mapping[str, Any]

_TAGS = {"model": "The model that the case is for.", "kind": "Which kind of section it is."}


class Schema:
    """The JSON Schema of a Model, with the means to find one's way in it."""

    def __init__(self, model: type[Model]) -> None:
        self.root: Node = model.model_json_schema()

    def forms(self, node: Node) -> Iterator[Node]:
        """Each form that a value may take, with references followed and unions opened."""
        members = [*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())]
        if "$ref" in node:
            members = [self.root["$defs"][node["$ref"].rpartition("/")[2]]]
        if not members:
            yield node
        for member in members:
            yield from self.forms(member)


def item_of(form: Node) -> Node | None:
    """The schema of the items of a list, or of the values of a table whose names are the user's."""
    items = [form.get("items"), form.get("additionalProperties"), *form.get("patternProperties", {}).values()]
    return next((item for item in items if isinstance(item, Mapping)), None)


def kinds_of(form: Node) -> list[str]:
    """The values of ``kind`` that choose a section."""
    kind = form.get("properties", {}).get("kind", {})
    return [kind["const"]] if "const" in kind else list(kind.get("enum", ()))


def description_of(name: str, node: Node) -> str:
    """A key's description, on one line."""
    return " ".join(node.get("description", _TAGS.get(name, "")).split())


def _subclasses(base: Any) -> Iterator[type[Model]]:
    for subclass in base.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


@cache
def _schema_of_class(model: type[Model]) -> Schema | None:
    try:
        return Schema(model)
    except (TypeError, RuntimeError):  # pydantic's refusal of a field, in a user's Model, that JSON cannot describe
        return None


def _schema_named(name: str) -> Schema | None:
    """The schema of an installed Model, or of one that the running program defines."""
    try:
        return _schema_of_class(plugins.load("model", name))
    except InputError:
        defined = [each for each in _subclasses(Model) if each.model_fields["model"].default == name]
        return _schema_of_class(defined[-1]) if defined else None


class Input(NamedTuple):
    """One value of a case, under the dotted key that ``--set`` takes."""

    key: str
    value: Any
    description: str


def _fits(form: Node, table: Mapping[str, Any]) -> bool:
    kinds = kinds_of(form)
    return table.keys() <= form.get("properties", {}).keys() and (not kinds or table.get("kind", kinds[0]) in kinds)


def _inputs(given: Input, schema: Schema | None, node: Node) -> Iterator[Input]:
    """The values at or under a key. One that has no description of its own takes that of the key above it."""
    value = given.value
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        value = {str(position): item for position, item in enumerate(value)}
    if not isinstance(value, Mapping):
        if value is not None and value not in ((), []):
            yield given
        return
    if isinstance(value.get("model"), str) and (own := _schema_named(value["model"])):
        schema, node = own, own.root

    forms = list(schema.forms(node)) if schema else []
    section = next((form for form in forms if _fits(form, value)), node)
    fields = section.get("properties", {})
    any_item = next(filter(None, map(item_of, forms)), {})
    for name, item in value.items():
        description = description_of(name, fields[name]) if name in fields else given.description
        key = f"{given.key}.{name}" if given.key else name
        yield from _inputs(Input(key, item, description), schema, fields.get(name, any_item))


def described_inputs(case: Mapping[str, Any]) -> Iterator[Input]:
    """Every value of a recorded case. The descriptions are empty where its Model is not to be found."""
    return _inputs(Input("", case, ""), None, {})
