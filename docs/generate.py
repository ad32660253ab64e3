"""Write the files that are derived from others: the schemas, the tables of keys, and the studies' notebooks."""

import json
import re
from pathlib import Path

from optim import plugins
from optim.report import key_tables
from optim.studies.schemas import write_schemas

DOCS = Path(__file__).resolve().parent

_PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
# A notebook shows its own output, so it leaves out the page's printed text and pictures.
_OUTPUT = re.compile(r"^```text\n.*?^```\n|^!\[[^\n]*\n", re.MULTILINE | re.DOTALL)


def notebook(page: str) -> str:
    """A study's page as a notebook without outputs: a cell for each Python block, and one for the text between."""
    cells = []
    for position, piece in enumerate(_PYTHON_BLOCK.split(_OUTPUT.sub("", page))):
        if not piece.strip():
            continue
        cell = {"cell_type": "markdown", "id": f"cell-{position}", "metadata": {}}
        if position % 2:
            cell |= {"cell_type": "code", "execution_count": None, "outputs": []}
        cells.append(cell | {"source": piece.strip().splitlines(keepends=True)})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def derived_pages() -> dict[Path, str]:
    """The text that each derived file of the manual must have."""
    tables = {DOCS / "keys" / f"{model}.md": key_tables.markdown(model) for model in plugins.installed("model")}
    notebooks = {page.with_suffix(".ipynb"): notebook(page.read_text("utf-8")) for page in DOCS.glob("studies/*.md")}
    return tables | notebooks


if __name__ == "__main__":
    write_schemas(DOCS.parent / "cases" / "schemas")
    for path, text in derived_pages().items():
        path.write_text(text, "utf-8")
