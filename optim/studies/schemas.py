"""The JSON Schema of each model's case file. ``python -m optim.studies.schemas DIR`` writes them."""

import json
import sys
from pathlib import Path
from typing import Any

from .. import plugins
from ..files.writing import write_whole


def schema_of(name: str) -> dict[str, Any]:
    """The schema of an installed model. Rules that join several keys are checked only on loading."""
    schema = plugins.load("model", name).model_json_schema()
    required = ["model", *schema.get("required", ())]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "required": required}


def write_schemas(folder: Path) -> None:
    """Write MODEL.json for every installed model."""
    for model in plugins.installed("model"):
        text = json.dumps(schema_of(model), indent=1, ensure_ascii=False)
        write_whole(folder / f"{model}.json", [text, "\n"])


if __name__ == "__main__":
    write_schemas(Path(sys.argv[1]))
