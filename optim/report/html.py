"""Self-contained HTML from sentences, listings, figures and mathematics. Every value is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader

from .case_keys import described_inputs
from .listings import Listing, cut_short, headed
from .wording import shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 40

_MOST_INPUTS = 1000
_MOST_ITEMS_OF_AN_INPUT = 200


@dataclass(frozen=True)
class Picture:
    """An SVG file within the page, and the text that stands for it."""

    source: str
    text: str
    role: str


def _picture(svg: bytes, text: str, role: str) -> Picture:
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", text, role)


def plot(figure: "Figure") -> Picture:
    """A figure, for a page."""
    from .plots import image

    return _picture(image(figure, "svg"), figure.axes[0].get_title("left"), "plot")


def equation(latex: str) -> Picture | str:
    """A line of mathematics, typeset; or as it was written, where that cannot be done."""
    from .typeset import typeset

    svg = typeset(latex)
    return latex if svg is None else _picture(svg, latex, "equation")


def inputs_listing(case: Mapping[str, Any]) -> list[Listing]:
    """A case's keys with what each means, and its data files."""
    keys = {key: value for key, value in case.items() if key != "data_files"}
    rows = []
    previous = ""
    for key, value, description in described_inputs(keys):
        meaning = "As above." if description and description == previous else description.replace("`", "")
        rows.append((key, shown(value, 10, _MOST_ITEMS_OF_AN_INPUT), meaning))
        previous = description
    return [
        cut_short("", headed("key", "value", "meaning"), rows, _MOST_INPUTS),
        Listing("Data files", headed("file", "SHA-256"), list(case.get("data_files", {}).items())),
    ]


def versions_line(versions: Mapping[str, str]) -> str:
    """What the answer was computed with."""
    return f"Computed with {', '.join(f'{name} {version}' for name, version in versions.items())}."


@cache
def _templates() -> Environment:
    environment = Environment(loader=PackageLoader("optim.report", "."), autoescape=True, trim_blocks=True)
    environment.filters["shown"] = shown
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    return environment


Block = str | Listing | Picture


def page(title: str, lead: str, sections: Mapping[str, Sequence[Block]], *, fragment: bool = False) -> str:
    """A page of sections under a leading paragraph. Empty listings and sections are left out."""
    filled = {
        heading: [block for block in blocks if (block.rows if isinstance(block, Listing) else block)]
        for heading, blocks in sections.items()
    }
    return _templates().get_template("page.html").render(title=title, lead=lead, sections=filled, fragment=fragment)
