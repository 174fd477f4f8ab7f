"""A section's result as one table."""

import statistics

from results import COUNTS, PERCENTILES, Figure, Section, Target

Cells = dict[str, str]

COLUMNS = ["Case", "Median", *PERCENTILES, "Writes", *map(str.capitalize, COUNTS)]
COLUMNS += ["Target", "Measured (range)", "Verdict"]


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def figure_cells(case: str, figure: Figure) -> Cells:
    if "failure" in figure:
        return {"Case": case, "Median": "failed"}
    unit, rounds = figure["unit"], figure["rounds"]
    cells = {
        "Case": f"{case} ({figure['note']})" if figure["note"] else case,
        "Median": f"{number(figure['value'])} {unit}",
    }
    for key in rounds.keys() & PERCENTILES:
        cells[key] = f"{number(statistics.median(rounds[key]))} {unit}"
    for key in rounds.keys() & COUNTS:
        cells |= {key.capitalize(): f"{sum(rounds[key]):,}", "Writes": f"{sum(rounds['count']):,}"}
    return cells


def target_cells(target: Target) -> Cells:
    rounds, unit = target["rounds"], target["unit"]
    cells = {"Target": target["target"], "Verdict": target["verdict"]}
    if rounds:
        median = statistics.median(rounds)
        extent = f" ({number(min(rounds))} to {number(max(rounds))})" if len(rounds) > 1 else ""
        cells["Measured (range)"] = f"{number(median)} {unit}{extent}" if unit else f"{median:,}"
    return cells


def table(rows: list[Cells]) -> str:
    """Markdown that also reads well in a terminal, without the columns that no row has."""
    head = [column for column in COLUMNS if any(column in row for row in rows)]
    body = [[row.get(column, "") for column in head] for row in rows]
    widths = [max(map(len, column)) for column in zip(head, *body)]
    lines = [head, ["-" * width for width in widths], *body]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def section_text(section: Section) -> str:
    """A case's first target shares its row, and the others follow it."""
    rows = []
    for case, figure in section["figures"].items():
        targets = [target_cells(each) for each in section["targets"] if each["case"] == case]
        rows += [figure_cells(case, figure) | (targets[0] if targets else {}), *targets[1:]]
    return f"### {section['title']}\n\n{section['conditions']}\n\n{table(rows)}"
