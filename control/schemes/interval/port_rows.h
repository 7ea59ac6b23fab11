// For each destination, a row that holds every node's set of shortest-path ports. The sets of 64
// nodes lie across a few words, one word a port, so that one instruction serves 64 nodes.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "control/schemes/interval/next_hops.h"

namespace waypost {

class PortRows {
public:
    using Word = std::uint64_t;

    // A node's own address fits in any of its runs, unless `ends_run` says that other blocks'
    // addresses come with it.
    PortRows(const Graph& graph, const NextHops& hops, const NodeMap<bool>& ends_run);

    std::size_t size() const { return size_; }
    std::size_t width() const { return width_; }
    const Word* row(Node destination) const { return &words_[destination.value * width_]; }

    // How many nodes have no port in common between two rows.
    std::size_t count_apart(const Word* one, const Word* other) const {
        std::size_t count = 0;
        for (const std::uint32_t ports : group_ports_) {
            Word common = 0;
            for (std::uint32_t port = 0; port < ports; ++port) {
                common |= *one++ & *other++;
            }
            count += std::popcount(~common);
        }
        return count;
    }

    // How many nodes have different sets in two rows.
    std::size_t count_different(const Word* one, const Word* other) const {
        std::size_t count = 0;
        for (const std::uint32_t ports : group_ports_) {
            Word different = 0;
            for (std::uint32_t port = 0; port < ports; ++port) {
                different |= *one++ ^ *other++;
            }
            count += std::popcount(different);
        }
        return count;
    }

    // Goes on to the destination of `next`. `open` holds the ports that serve all of each node's
    // current run, and `result`, which may be the same row, receives those that still do. Returns
    // how many nodes had to start a new run.
    std::size_t advance(const Word* open, const Word* next, Word* result) const {
        std::size_t count = 0;
        for (const std::uint32_t ports : group_ports_) {
            Word common = 0;
            for (std::uint32_t port = 0; port < ports; ++port) {
                common |= open[port] & next[port];
            }
            for (std::uint32_t port = 0; port < ports; ++port) {
                *result++ = *next++ & (*open++ | ~common);
            }
            count += std::popcount(~common);
        }
        return count;
    }

    // The runs of all nodes together when the destinations go round in this order. A node that
    // needs only one is counted as none.
    std::size_t count_runs(const std::vector<Node>& order) const;

private:
    std::size_t size_;
    std::size_t width_ = 0;
    std::vector<std::uint32_t> group_ports_;
    std::vector<Word> words_;
};

}  // namespace waypost
