"""The charts of the docs: one panel of horizontal bars for each comparison, each from zero."""

import statistics
from html import escape

from results import Section
from tables import number

# Title, section, and each bar's label and case.
PANELS = [
    ("One host, keyed, 1 kHz, spinning: latency, lower is better", "paced", {
        "Hardware floor": "Shared line",
        "Gannet": "Gannet, spinning",
        "Cyclone DDS": "Cyclone DDS, spinning",
    }),
    ("Shared memory, ping-pong, spinning: latency, lower is better", "shm-latency", {
        "Hardware floor": "Shared line",
        "Gannet, 32 B": "Gannet, spinning, 32 B",
        "Gannet, 4 MB": "Gannet, spinning, 4 MB",
        "iceoryx, 32 B": "iceoryx, spinning, 32 B",
        "iceoryx, 4 MB": "iceoryx, spinning, 4 MB",
    }),
    ("UDP over veth, sleeping, 32 B: latency, lower is better", "veth-latency", {
        "Kernel floor": "Bare socket, sleeping",
        "Gannet": "Gannet, sleeping",
        "Cyclone DDS": "Cyclone DDS, sleeping",
        "Fast DDS": "Fast DDS, sleeping",
    }),
    ("UDP over veth, reliable, 1 kB: throughput, higher is better", "veth-throughput", {
        "Gannet": "Gannet, 1 kB",
        "Cyclone DDS": "Cyclone DDS, 1 kB",
        "Fast DDS": "Fast DDS, 1 kB",
    }),
]
LINK_PANELS = [
    (title, "control", {
        f"Gannet, {rate}": f"Gannet, {key}, {rate} Mbit/s" for rate in ("10", "100", "1,000")
    } | {"Cyclone DDS, 100": f"Cyclone DDS, {key}, 100 Mbit/s"})
    for title, key in [
        ("4 MB frames: goodput by the link's Mbit/s, higher is better", "frames"),
        ("A 1 kHz topic beside them: p99 latency by the link's Mbit/s, lower is better", "control"),
    ]
]

WIDTH, LEFT, LONGEST, ROW = 720, 130, 430, 24


def text(x: float, y: int, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y}" fill="#1f2328" {attributes}>{escape(content)}</text>'


def draw(results: dict[str, Section], panels: list[tuple[str, str, dict[str, str]]] = PANELS) -> str:
    shapes = []
    y = 8
    for title, section, cases in panels:
        figures = results.get(section, {}).get("figures", {})
        bars = {label: figures[case] for label, case in cases.items() if figures.get(case, {}).get("value")}
        if "p99" in title:
            bars = {label: bar | {"value": statistics.median(bar["rounds"]["p99"])} for label, bar in bars.items()}
        if not bars:
            continue
        shapes.append(text(16, y + 20, title, 'font-weight="600" font-size="14"'))
        y += 32
        largest = max(figure["value"] for figure in bars.values())
        for label, figure in bars.items():
            length = max(LONGEST * figure["value"] / largest, 1)
            colour = "#0969da" if "Gannet" in label else "#d0d7de" if "floor" in label else "#8c959f"
            shapes += [
                text(LEFT - 10, y + 14, label, 'text-anchor="end"'),
                f'<rect x="{LEFT}" y="{y}" width="{length:.1f}" height="18" rx="2" fill="{colour}"/>',
                text(LEFT + length + 8, y + 14, f"{number(figure['value'])} {figure['unit']}"),
            ]
            y += ROW
        y += 8
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 4}" role="img"'
        f' viewBox="0 0 {WIDTH} {y + 4}" font-family="system-ui, sans-serif" font-size="13">',
        "<title>Gannet beside the floors and other middleware, measured in one run</title>",
        '<rect width="100%" height="100%" rx="6" fill="#ffffff"/>',
        *shapes,
        "</svg>\n",
    ])
