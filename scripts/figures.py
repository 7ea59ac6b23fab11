#!/usr/bin/env python3
"""Draws the manual's pictures, as SVG on standard output.

    waypost show examples/abilene.graphml --json | scripts/figures.py table Denver
    ./run bench lookup --json | scripts/figures.py lookup
"""
import json
import math
import sys
from html import escape
from typing import Any

COLORS = ["#0072b2", "#d55e00", "#009e73", "#a05195", "#8a6d00", "#555555"]
Point = tuple[float, float]


def text(at: Point, words: str, color: str = "#222", anchor: str = "middle") -> str:
    return (f'<text x="{at[0]:.0f}" y="{at[1]:.0f}" fill="{color}" text-anchor="{anchor}">'
            f"{escape(words)}</text>")


def line(points: list[Point], color: str, width: float) -> str:
    path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{color}" stroke-width="{width}"/>'


def dot(at: Point, radius: float, color: str) -> str:
    return f'<circle cx="{at[0]:.0f}" cy="{at[1]:.0f}" r="{radius}" fill="{color}"/>'


def picture(width: int, height: int, parts: list[str]) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>"])


def draw_table(plan: Any, name: str) -> str:
    """The topology, with each node in the color of the port by which the named one reaches it."""
    nodes = {node["id"]: node for node in plan["nodes"]}
    here = next(node for node in nodes.values() if node["name"] == name)
    west = min(node["position"][0] for node in nodes.values())
    north = max(node["position"][1] for node in nodes.values())

    def place(node: Any) -> Point:
        return 60 + 13.5 * (node["position"][0] - west), 45 + 15 * (north - node["position"][1])

    def port_to(address: int) -> int:
        below = [entry for entry in here["table"] if entry["from"] <= address]
        return int((below or here["table"])[-1]["port"])

    parts = [line([place(node), place(nodes[port["to"]])], "#ccc", 2)
             for node in nodes.values() for port in node["ports"] if node["id"] < port["to"]]
    for port in here["ports"]:
        parts.append(line([place(here), place(nodes[port["to"]])], COLORS[port["port"] - 1], 5))
    for node in nodes.values():
        x, y = place(node)
        parts.append(dot((x, y), 13, "#222" if node is here else COLORS[port_to(node["address"]) - 1]))
        parts.append(text((x, y + 5), str(node["address"]), "white"))
        northern = all(place(nodes[port["to"]])[1] > y - 25 for port in node["ports"])
        parts.append(text((x, y - 19 if northern else y + 29), node["name"]))
    parts.append(text((30, 372), f"The whole table of {name}:", anchor="start"))
    for column, entry in enumerate(here["table"]):
        last = (here["table"][(column + 1) % len(here["table"])]["from"] - 1) % len(nodes)
        span = f"{entry['from']} to {last}" if last != entry["from"] else str(last)
        words = span + (", wrapping" if last < entry["from"] else "") + f" → port {entry['port']}"
        parts.append(text((250 + 150 * column, 372), words, COLORS[entry["port"] - 1], "start"))
    return picture(770, 390, parts)


def draw_lookup(report: Any) -> str:
    """Rates against entries, for the random tables over 2^20 labels."""
    cases = [case for case in report["cases"] if case["labels"] == 2**20]

    def place(entries: float, rate: float) -> Point:
        return 70 + 38 * (math.log2(entries) - 2), 330 - 90 * math.log10(rate / 1e7)

    parts = [text((15, 22), "Million look-ups a second, over 2^20 labels", anchor="start"),
             text((336, 385), "entries in the table")]
    for rate in (1e7, 1e8, 1e9, 1e10):
        x, y = place(4, rate)
        parts += [line([(x, y), place(65536, rate)], "#ddd", 1),
                  text((x - 10, y + 4), f"{rate / 1e6:,.0f}", anchor="end")]
    parts += [text((place(case["entries"], 1e7)[0], 365), f"{case['entries']:,}") for case in cases]
    subjects = ["waypost", "waypost-avx2", "rte_fib", "flat", "rte_lpm", "upper_bound"]
    for row, (subject, color) in enumerate(zip(subjects, COLORS)):
        points = [place(case["entries"], case["rates"][subject])
                  for case in cases if subject in case["rates"]]
        parts += [line(points, color, 3 if row == 0 else 1.5), *(dot(at, 3, color) for at in points),
                  text((630, 110 + 22 * row), subject, color, "start")]
    return picture(770, 400, parts)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["table", node_name]:
            print(draw_table(json.load(sys.stdin), node_name))
        case ["lookup"]:
            print(draw_lookup(json.load(sys.stdin)))
        case _:
            sys.exit(__doc__)
