// Labels a topology, verifies the plan, and asks one node for its next hop to every other.
//
//   c++ -std=c++20 next_hops.cc $(pkg-config --cflags --libs waypost) -o next_hops
//   ./next_hops ../abilene.graphml Denver
#include <waypost/waypost.h>

#include <iostream>

namespace {

int print_next_hops(const std::string& source, const std::string& node_name) {
    const auto topology = waypost::Topology::read(source);
    const auto plan = waypost::Plan::label(topology, "shortest");
    const waypost::Verdict verdict = plan.verify();
    if (!verdict.guarantee_kept) {
        std::cerr << verdict.complaint << '\n';
        return 1;
    }
    std::cout << verdict.pairs << " pairs arrive, at a stretch of " << verdict.stretch.max << '\n';

    std::vector<waypost::Address> destinations;
    for (std::uint32_t node = 0; node < topology.size(); ++node) {
        destinations.push_back(plan.address(waypost::Node{node}));
    }
    const waypost::Node here = topology.find(node_name);
    std::vector<waypost::Port> ports(destinations.size());
    waypost::Table::compile(plan, here).search(destinations, ports);

    for (std::uint32_t node = 0; node < topology.size(); ++node) {
        if (ports[node] != waypost::Port::host) {
            std::cout << topology.name(waypost::Node{node}) << " by "
                      << topology.name(topology.neighbor(here, ports[node])) << '\n';
        }
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 3) {
        std::cerr << "usage: next_hops TOPO NODE\n";
        return 2;
    }
    try {
        return print_next_hops(argv[1], argv[2]);
    } catch (const waypost::Error& error) {
        std::cerr << error.what() << '\n';
        return 2;
    }
}
