from typing import Annotated

from pydantic import Field

from optim.inputs.fields import NonNegative, Positive
from optim.inputs.spec import Spec


def test_a_bound_added_to_a_shared_type_is_in_json_schemas_own_words():
    class Section(Spec):
        size: Annotated[Positive, Field(le=5)]
        shares: tuple[Annotated[NonNegative, Field(ge=0.5, lt=1)], ...] | None = None

    size, shares = Section.model_json_schema()["properties"].values()
    assert size == {"exclusiveMinimum": 0, "maximum": 5, "title": "Size", "type": "number"}
    assert shares["anyOf"][0]["items"] == {"minimum": 0.5, "exclusiveMaximum": 1, "type": "number"}


class Described(Spec):
    width: float
    """The width, in m."""
    depth: float = 1.0
    """The depth, in m."""


class Redescribed(Described):
    depth: float = 2.0
    """The depth of the deeper one, in m."""
    bare: int = 0


def test_a_keys_description_is_the_nearest_docstring_under_its_field():
    keys = Redescribed.model_json_schema()["properties"]
    assert [about.get("description") for about in keys.values()] == [
        "The width, in m.",
        "The depth of the deeper one, in m.",
        None,
    ]
