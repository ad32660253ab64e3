"""A Model's keys as tables, for ``optim explain`` and for the manual."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .. import plugins
from ..errors import InputError, suggest
from .case_keys import Node, Schema, description_of, item_of, kinds_of
from .listings import Listing, headed

_TYPES = {
    "number": "a number",
    "integer": "a whole number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_COLUMNS = ("key", "takes", "default", "meaning")

#: In a dotted key, these stand for a position in a list and for a name of the user's.
_POSITION = "N"
_NAME = "NAME"


class Key(NamedTuple):
    """A row of a table of keys. Code stands between backticks."""

    name: str
    takes: str
    default: str
    meaning: str


@dataclass
class Section:
    """A table of keys, and the dotted keys at which it may stand."""

    form: Node
    keys: list[Key]
    places: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """Its first place, and the ``kind`` that chooses it."""
        kinds = kinds_of(self.form)
        place = f"`{self.places[0]}`" if self.places[0] else "Top level"
        return f'{place} with `kind = "{kinds[0]}"`' if len(kinds) == 1 else place

    @property
    def description(self) -> str:
        """What it describes, and where else it may stand."""
        first_paragraph = " ".join(self.form.get("description", "").split("\n\n")[0].split())
        others = ", ".join(f"`{place}`" for place in self.places[1:])
        return f"{first_paragraph} It may also stand at {others}." if others else first_paragraph


def _literal(value: Any) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


def _form_in_words(schema: Schema, form: Node) -> list[str]:
    if "const" in form or "enum" in form:
        return [_literal(value) for value in form.get("enum") or [form["const"]]]
    if "prefixItems" in form:
        return [f"a list of {len(form['prefixItems'])}"]
    if item := item_of(form):
        holder = "a list" if form.get("type") == "array" else "a table of names"
        return [f"{holder}, each {_takes(schema, item)}"]
    types = form.get("type", [])
    bounds = " and ".join(f"{sign} {form[word]:,.10g}" for word, sign in _BOUNDS.items() if word in form)
    return [
        f"{_TYPES[name]} {bounds}".strip() if name in ("number", "integer") else _TYPES[name]
        for name in ([types] if isinstance(types, str) else types)
        if name != "null"
    ]


def _takes(schema: Schema, node: Node) -> str:
    """The values that a key takes, in words."""
    options = list(dict.fromkeys(words for form in schema.forms(node) for words in _form_in_words(schema, form)))
    if len(options) < 2:
        return options[0] if options else "any value"
    return f"{', '.join(options[:-1])} or {options[-1]}"


def _default(name: str, form: Node) -> str:
    node = form["properties"][name]
    if name in form.get("required", ()) or "const" in node:
        return "required"
    default = node.get("default")
    if isinstance(default, Mapping) and default:
        stated = ", ".join(f"{key} = {_literal(value)[1:-1]}" for key, value in default.items() if value is not None)
        return f"`{{ {stated} }}`" if len(stated) < 60 else "the defaults of its keys"
    return "optional" if default in (None, [], {}) else _literal(default)


def _key(schema: Schema, form: Node, name: str) -> Key:
    node = form["properties"][name]
    return Key(name, _takes(schema, node), _default(name, form), description_of(name, node))


def _sections_at(schema: Schema, node: Node, place: str) -> Iterator[tuple[Node, str]]:
    """The sections that a key holds, itself or as its items, each with its dotted key."""
    for form in schema.forms(node):
        if "properties" in form:
            yield form, place
        elif item := item_of(form):
            yield from _sections_at(schema, item, f"{place}.{_POSITION if form.get('type') == 'array' else _NAME}")


def _gather(schema: Schema, node: Node, place: str, found: dict[int, Section]) -> None:
    """Add the sections at and under a key. One that was met before only gains a place."""
    for form, here in _sections_at(schema, node, place):
        is_new = id(form) not in found
        if is_new:
            keys = [_key(schema, form, name) for name, each in form["properties"].items() if "const" not in each]
            found[id(form)] = Section(form, keys)
        if here not in found[id(form)].places:
            found[id(form)].places.append(here)
        for name, child in form["properties"].items() if is_new else ():
            _gather(schema, child, f"{here}.{name}".lstrip("."), found)


def _sections(schema: Schema, node: Node, place: str) -> list[Section]:
    found: dict[int, Section] = {}
    _gather(schema, node, place, found)
    return list(found.values())


class _Field(NamedTuple):
    """A key of one section, and that section's dotted key."""

    form: Node
    place: str
    name: str


def _follow(schema: Schema, node: Node, place: str, parts: Sequence[str]) -> Iterator[_Field]:
    """The fields that a dotted key may mean. A position or a name of the user's may be given, or left out."""
    for form, here in _sections_at(schema, node, place):
        items_passed = here.count(".") - place.count(".")
        for skipped in range(min(items_passed, len(parts) - 1) + 1):
            name, *rest = parts[skipped:]
            if name not in form["properties"]:
                continue
            child = form["properties"][name]
            forms = list(schema.forms(child))
            names_an_item = len(rest) == 1 and any(item_of(each) or "prefixItems" in each for each in forms)
            deeper = list(_follow(schema, child, f"{here}.{name}".lstrip("."), rest)) if rest else []
            is_misspelt = rest and not rest[0].isdecimal() and any(each.get("type") == "array" for each in forms)
            yield from deeper or ([_Field(form, here, name)] if not rest or (names_an_item and not is_misspelt) else [])


def _sections_of_key(schema: Schema, model: str, key: str) -> list[Section]:
    """The key in each section that has it, then the sections under it. A bare name is looked for everywhere."""
    everything = _sections(schema, schema.root, "")
    fields = list(_follow(schema, schema.root, "", key.split(".")))
    fields = fields or [_Field(each.form, each.places[0], key) for each in everything if key in each.form["properties"]]
    if not fields:
        known = [f"{each.places[0]}.{row.name}".lstrip(".") for each in everything for row in each.keys]
        raise InputError(f"{model} has no key {key!r}; {suggest(key, dict.fromkeys(known))}")
    own = [Section(form, [_key(schema, form, name)], [place]) for form, place, name in fields]
    under: dict[int, Section] = {}
    for form, place, name in fields:
        _gather(schema, form["properties"][name], f"{place}.{name}".lstrip("."), under)
    return [*own, *under.values()]


def model_list() -> dict[str, str]:
    """The installed models, each with the first line of its description."""
    described = {name: plugins.load("model", name).__doc__ or "" for name in plugins.installed("model")}
    return {name: text.strip().partition("\n")[0].replace("`", "") for name, text in described.items()}


def explanation(model: str, key: str | None = None) -> list[Listing]:
    """The tables of all an installed model's keys, or of one key and those under it."""
    schema = Schema(plugins.load("model", model))
    sections = _sections(schema, schema.root, "") if key is None else _sections_of_key(schema, model, key)
    return [
        Listing(
            f"{section.title}: {section.description}".replace("`", ""),
            headed(*_COLUMNS),
            [[cell.replace("`", "") for cell in row] for row in section.keys] or [["(no other keys)", "", "", ""]],
        )
        for section in sections
    ]


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is, but for what stands between backticks."""
    pieces = re.split(r"(`+[^`]*`+)", text)
    pieces[::2] = [re.sub(r"([*$<\[\\]|(?<!\w)_)", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces).replace("|", r"\|")


def markdown(model: str) -> str:
    """The manual's page of an installed model's keys."""
    schema = Schema(plugins.load("model", model))
    lines = [
        "<!-- Written by docs/generate.py from the descriptions on the fields. Edit those, not this page. -->",
        "",
        f"# Keys of `{model}`",
        "",
        f'A case starts with `model = "{model}"`. `optim explain {model} [KEY]` prints these tables. In a dotted key,',
        f"`{_POSITION}` stands for a position in a list, counted from 0, and `{_NAME}` for a name of your own.",
    ]
    for section in _sections(schema, schema.root, ""):
        lines += ["", f"## {section.title}", "", _escaped(section.description)]
        if section.keys:
            lines += ["", f"| {' | '.join(_COLUMNS)} |", "|---" * len(_COLUMNS) + "|"]
            lines += [f"| `{name}` | {' | '.join(map(_escaped, cells))} |" for name, *cells in section.keys]
    return "\n".join(lines) + "\n"
