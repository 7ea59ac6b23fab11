#!/usr/bin/env python3
"""A routing scheme of your own: reads a topology as node-link JSON, and prints a plan.

    waypost convert torus:4x4 -o - --to json | python3 own_scheme.py > mine.json
    waypost compare mine.json
    waypost lab up mine.json --relabel 'python3 own_scheme.py'

It routes along a breadth-first tree from the node with the most links. Numbered depth first, each
subtree is one interval of addresses, so a node needs an entry for each child and one for its parent.
"""
import json
import sys
from typing import Any


def label(topology: dict[str, Any]) -> dict[str, Any]:
    ports: dict[str, list[dict[str, Any]]] = {node["id"]: [] for node in topology["nodes"]}
    for edge in topology["edges"]:
        for near, far in (edge["source"], edge["target"]), (edge["target"], edge["source"]):
            ports[near].append({"port": len(ports[near]) + 1, "to": far, "cost": edge.get("cost", 1)})

    root = max(ports, key=lambda node: len(ports[node]))
    parent = {root: root}
    order = [root]
    for node in order:
        for port in ports[node]:
            if port["to"] not in parent:
                parent[port["to"]] = node
                order.append(port["to"])

    size = dict.fromkeys(order, 1)
    for node in reversed(order[1:]):
        size[parent[node]] += size[node]

    # An entry holds from its address up to the next entry's, and the last one wraps round.
    address = {root: 0}
    tables: dict[str, list[dict[str, int]]] = {node: [] for node in order}
    for node in order:
        free = address[node] + 1
        for port in ports[node]:
            if port["to"] == parent[node]:
                tables[node].append({"from": address[node] + size[node], "port": port["port"]})
            elif parent[port["to"]] == node:
                address[port["to"]] = free
                tables[node].append({"from": free, "port": port["port"]})
                free += size[port["to"]]

    nodes = [
        {**node, "address": address[node["id"]], "ports": ports[node["id"]], "table": tables[node["id"]]}
        for node in topology["nodes"]
    ]
    return {"format": "waypost-plan", "version": 1, "scheme": "mine", "kind": "interval", "nodes": nodes}


if __name__ == "__main__":
    json.dump(label(json.load(sys.stdin)), sys.stdout)
