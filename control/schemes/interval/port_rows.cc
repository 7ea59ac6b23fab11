#include "control/schemes/interval/port_rows.h"

#include "control/core/parallel.h"
#include "control/topology/components.h"

namespace waypost {

PortRows::PortRows(const Graph& graph, const NextHops& hops, const NodeMap<bool>& ends_run)
    : size_(graph.size()) {
    const std::vector<Node> nodes = nodes_by_degree(graph);
    std::vector<std::size_t> first_word;
    for (std::size_t lane = 0; lane < size_; lane += 64) {
        first_word.push_back(width_);
        group_ports_.push_back(graph.degree(nodes[lane]));
        width_ += group_ports_.back();
    }
    words_.resize(size_ * width_);
    parallel_for("Collecting ports", size_, [&](std::size_t index, std::size_t) {
        const Node destination(index);
        Word* row = &words_[index * width_];
        // Lanes without a node never start a run.
        row[first_word.back()] = size_ % 64 == 0 ? 0 : ~Word{0} << (size_ % 64);
        for (std::size_t lane = 0; lane < size_; ++lane) {
            const Node node = nodes[lane];
            Word* ports = row + first_word[lane / 64];
            const Word bit = Word{1} << (lane % 64);
            if (node == destination && !ends_run[node]) {
                for (std::size_t port = 0; port < graph.degree(node); ++port) {
                    ports[port] |= bit;
                }
            }
            for (std::size_t word = 0; word < hops.words(node); ++word) {
                for (Word set = hops.ports(node, destination, word); set != 0; set &= set - 1) {
                    ports[64 * word + std::countr_zero(set)] |= bit;
                }
            }
        }
    });
}

std::size_t PortRows::count_runs(const std::vector<Node>& order) const {
    std::vector<Word> open(row(order.back()), row(order.back()) + width_);
    std::size_t runs = 0;
    // The first lap only finds out which ports are open when the order wraps.
    for (int lap = 0; lap < 2; ++lap) {
        runs = 0;
        for (const Node destination : order) {
            runs += advance(open.data(), row(destination), open.data());
        }
    }
    return runs;
}

}  // namespace waypost
