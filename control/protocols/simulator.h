// An asynchronous network of FIFO links, in which the seed decides which link delivers next.
#pragma once

#include <list>
#include <map>
#include <vector>

#include "control/core/random.h"
#include "control/protocols/transport.h"
#include "control/topology/graph.h"

namespace waypost {

class Simulator : public Transport {
public:
    Simulator(const Graph& graph, std::uint64_t seed) : graph_(graph), random_(seed) {}

    void send(Node from, Port port, std::string_view bytes) override;
    std::optional<Arrival> receive() override;

private:
    using End = std::pair<Node, Port>;

    const Graph& graph_;
    Random random_;
    std::map<End, std::list<std::string>> queues_;  // by the receiving end; none is empty
    std::vector<End> busy_;                         // the keys of queues_
};

}  // namespace waypost
