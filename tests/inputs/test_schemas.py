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
