"""What a result records of a Model's inputs."""

from typing import Any

from ..files.source import DataFile
from ..files.text import encoding_notes
from ..inputs.slips import likely_slips
from ..inputs.spec import Spec, contents
from .model import Model


def record_of(model: Model) -> tuple[dict[str, Any], list[str]]:
    """Every input of a Model with the digests of its data files, and the warnings about those inputs."""
    parts = list(contents(model))
    files = [value for _, value in parts if isinstance(value, DataFile)]
    warnings = likely_slips(parts) + [note for file in files for note in encoding_notes(file)]
    warnings += [note for _, value in parts if isinstance(value, Spec) for note in value.cautions()]
    return model.model_dump(mode="json") | {"data_files": {file.name: file.sha256 for file in files}}, warnings
