"""Solve a bundled case of each of four models, and write a page that links their reports."""

import sys
from pathlib import Path

from jinja2 import Template

from optim import load_case, solve

CASES = ("site_intensity", "plateaus", "load_combination", "frame")

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Four solved cases · seismic-optim</title>
<style>
  body { font: 16px/1.45 system-ui, sans-serif; color: #1c2530; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
  section { display: flex; flex-wrap: wrap; gap: 0 2rem; border-top: 1px solid #c9d1d9; padding: 1rem 0; }
  section > * { flex: 1 1 22rem; min-width: 0; }
  h2 { font-size: 1.15rem; }
  img { width: 100%; }
</style>
<h1>Four solved cases</h1>
{% for case, result in results.items() %}
<section>
<div>
<h2>{{ result.question }}</h2>
<p>{{ result.summary }}</p>
<p><a href="{{ case }}/report.html">Read the report</a>, or copy the case with <code>optim new {{ case }}</code>.</p>
</div>
<div><img src="{{ case }}/{{ result.charts[0].name }}.png" alt="{{ result.charts[0].title }}"></div>
</section>
{% endfor %}
</html>
"""


def main(folder: Path) -> None:
    results = {}
    for case in CASES:
        result = results[case] = solve(load_case(case))
        if result.status != "optimal":
            sys.exit(f"{case}: {result.message}")
        result.save(folder / case)
        print(f"{result.question}\n{result.summary}\n")
    (folder / "index.html").write_text(Template(PAGE, autoescape=True).render(results=results), "utf-8")
    print(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
