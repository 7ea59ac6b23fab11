#!/usr/bin/env python3
"""The suite `machines`: one lab over namespaces that stand in for machines, against one machine."""
import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

SOURCE = Path(__file__).resolve().parent.parent
WAYPOST = str(SOURCE / "build/waypost")
Rates = dict[str, float]


def run(*words: str) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def waypost(*words: str) -> Any:
    return json.loads(run(WAYPOST, *words, "--json"))


def timed(*words: str) -> float:
    start = time.monotonic()
    run(WAYPOST, *words)
    return time.monotonic() - start


class Testbed:
    """With a core for each machine, taken by turns, unless they may use all."""

    def __init__(self, count: int, one_core_each: bool) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.numbers = [str(number) for number in range(count)]
        self.inventory = self.folder.name + "/machines.ini"
        cores = sorted(os.sched_getaffinity(0))
        for number in range(count):
            pinning = ["taskset", "-c", str(cores[number % len(cores)])] if one_core_each else []
            run(*pinning, *self.command("start", str(number)))

    def command(self, verb: str, *more: str) -> list[str]:
        return [str(SOURCE / "tests/support/machines"), verb, self.folder.name, *more]

    def __enter__(self) -> "Testbed":
        return self

    def __exit__(self, *_: object) -> None:
        run(WAYPOST, "lab", "down", "--forget")
        run(*self.command("stop", *self.numbers))
        run("ip", "link", "delete", "testbed")
        self.folder.cleanup()


def in_rounds(rounds: int, sides: dict[str, Callable[[], float]]) -> Rates:
    measured = [{name: side() for name, side in sides.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in measured) for name in sides}


def hops(options: argparse.Namespace) -> Rates:
    """Hops a second between all pairs, at the best of the search's trials."""

    def best(*lab: str) -> float:
        trials = waypost("bench", *lab, "--all-pairs", "--size", "64", "--seconds", "0.5", "--steps", "5")
        return float(max(trial["mpps"] * 1e6 * trial["hops"] / max(trial["received"], 1) for trial in trials["trials"]))

    torus = ["lab", "up", "torus:32x32", "--scheme", "shape", "--hosts", "none"]
    with Testbed(2, one_core_each=True) as testbed:
        waypost(*torus, "--machines", testbed.inventory)
        waypost(*torus, "--name", "one")
        try:
            return in_rounds(options.rounds, {"waypost": best, "one machine": lambda: best("--name", "one")})
        finally:
            waypost("lab", "down", "--name", "one")


def tcp(options: argparse.Namespace) -> Rates:
    """Bits a second across one link between two machines."""

    def through(client: list[str], server: list[str], address: str) -> float:
        with subprocess.Popen([*server, iperf, "-s", "-1", "--idle-timeout", "20", "--forceflush"], stdout=subprocess.PIPE) as serving:
            assert serving.stdout is not None
            serving.stdout.readline()
            said = json.loads(run(*client, iperf, "-c", address, "-t", "2", "-J"))
            serving.stdout.read()
        return float(said["end"]["sum_received"]["bits_per_second"])

    iperf = str(SOURCE / "build/tools/usr/bin/iperf3")
    at = [[WAYPOST, "lab", "exec", node, "--"] for node in "01"]
    with Testbed(2, one_core_each=False) as testbed:
        waypost("lab", "up", "path:2", "--machines", testbed.inventory)
        on = [testbed.command("run", number) for number in "01"]
        return in_rounds(
            options.rounds,
            {
                "waypost": lambda: through(at[0], at[1], "198.18.0.2"),
                "kernel": lambda: through(on[0], on[1], "10.77.0.11"),
            },
        )


def large(options: argparse.Namespace) -> Rates:
    """Large labs that fit into a GiB, by the memory of the largest forwarder. It also checks the lab."""

    def per_gibibyte(status: str) -> float:
        return 2**20 / int(status.split("VmRSS:")[1].split()[0])

    with Testbed(3, one_core_each=False) as testbed:
        plan = testbed.folder.name + "/large.plan"
        run(WAYPOST, "label", options.large, "--scheme", "landmark", "-o", plan)
        process = waypost("lab", "up", plan, "--hosts", "none")["nodes"][0]["pid"]
        waypost("lab", "pingall", "--sample", "100000")
        whole = per_gibibyte(Path(f"/proc/{process}/status").read_text())
        waypost("lab", "down")
        seconds = {"up": timed("lab", "up", plan, "--hosts", "none", "--machines", testbed.inventory)}
        waypost("lab", "pingall", "--sample", "100000")
        traces = []
        for route in map(json.loads, run(WAYPOST, "route", plan, "--sample", "10", "--json").splitlines()):
            traces.append(timed("lab", "trace", route["from"], route["to"]))
            if waypost("lab", "trace", route["from"], route["to"])["path"] != route["path"]:
                sys.exit(f"machines: the trace from {route['from']} to {route['to']} is not its route")
        seconds.update(trace=max(traces), status=timed("lab", "status"))
        status = waypost("lab", "status")
        place = {node["id"]: node["machine"] for node in status["nodes"]}
        crossing = statistics.mean(place[link["from"]] != place[link["to"]] for link in status["links"])
        print(*(f"{name} {taken:.2f} s," for name, taken in seconds.items()), f"{crossing:.1%} of the links cross", file=sys.stderr)
        processes = {node["machine"][1:]: node["pid"] for node in status["nodes"]}
        parts = [run(*testbed.command("run", number, "cat", f"/proc/{pid}/status")) for number, pid in processes.items()]
        return {"waypost": min(map(per_gibibyte, parts)), "one machine": whole}


def main() -> None:
    cases = {case.__name__: case for case in (hops, tcp, large)}
    parser = argparse.ArgumentParser(prog="./run bench machines", description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(cases))
    parser.add_argument("--large", default="powerlaw:100000", metavar="TOPO")
    parser.add_argument("--quick", dest="rounds", action="store_const", const=1, default=3)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--enclosed", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if os.geteuid() != 0 or not set(options.cases) <= set(cases):
        parser.error("it needs root, and has the cases " + ", ".join(cases))
    if not options.enclosed:
        enclosure = ["unshare", "--net", "--mount", "sh", "-ec", 'mount -t tmpfs none /run; exec "$@"', "sh"]
        os.execvp("unshare", [*enclosure, sys.executable, *sys.argv, "--enclosed"])
    results = [(name, cases[name](options)) for name in options.cases or cases]
    if options.json:
        print(json.dumps({"cases": [{"name": name, "rates": rates} for name, rates in results]}))
        return
    for name, rates in results:
        (_, ours), (peer, theirs) = rates.items()
        print(f"{name:8}waypost {ours:10.3g}   {peer} {theirs:10.3g}   ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
