"""Builds and removes a torus of Mininet hosts for each line of input, and prints the seconds.

Mininet gets the lighter task: hosts and links alone, with no forwarding and no check of it.
"""
import sys
import time

from mininet.net import Mininet  # type: ignore[import]


def build_and_remove(side: int) -> float:
    start = time.monotonic()
    network = Mininet(controller=None)
    hosts = [network.addHost(f"h{number}") for number in range(side * side)]
    for number, host in enumerate(hosts):
        row, column = divmod(number, side)
        network.addLink(host, hosts[row * side + (column + 1) % side])
        network.addLink(host, hosts[(row + 1) % side * side + column])
    network.build()
    links = len(network.links)
    network.stop()
    if links != 2 * side * side:
        raise RuntimeError(f"Mininet made {links} links")
    return time.monotonic() - start


def main() -> None:
    # Its own start-up would change limits of the whole machine.
    Mininet.inited = True
    for line in sys.stdin:
        print(f"seconds: {build_and_remove(int(line))};", flush=True)


if __name__ == "__main__":
    main()
