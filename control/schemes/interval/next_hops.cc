#include "control/schemes/interval/next_hops.h"

#include <algorithm>
#include <bit>

#include "control/core/parallel.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"

namespace waypost {
namespace {

// One node's sets of ports, a set for each destination in order, read as a cycle.
class PortSets {
public:
    PortSets(const NextHops& hops, Node node, std::span<const Node> destinations, bool multipath)
        : words_(hops.words(node)), count_(destinations.size()), multipath_(multipath) {
        sets_.reserve(words_ * count_);
        for (const Node destination : destinations) {
            for (std::size_t word = 0; word < words_; ++word) {
                sets_.push_back(hops.ports(node, destination, word));
            }
        }
    }

    // Lengthens a run from `start` as far as it goes before `limit`, and returns where it ends.
    std::size_t extend(std::size_t start, std::size_t limit) {
        common_.assign(at(start), at(start) + words_);
        std::size_t end = start + 1;
        for (; end < limit && continues(at(end)); ++end) {
            const std::uint64_t* set = at(end);
            for (std::size_t word = 0; word < words_; ++word) {
                common_[word] &= set[word];
            }
        }
        return end;
    }

    // The ports of the run that was last extended.
    std::vector<Port> ports() const {
        std::vector<Port> found;
        for (std::size_t word = 0; word < words_; ++word) {
            for (std::uint64_t bits = common_[word]; bits != 0; bits &= bits - 1) {
                found.emplace_back(64 * word + std::countr_zero(bits) + 1);
                if (!multipath_) {
                    return found;
                }
            }
        }
        return found;
    }

private:
    const std::uint64_t* at(std::size_t index) const {
        return &sets_[(index < count_ ? index : index - count_) * words_];
    }

    bool continues(const std::uint64_t* set) const {
        if (multipath_) {
            return std::equal(common_.begin(), common_.end(), set);
        }
        for (std::size_t word = 0; word < words_; ++word) {
            if ((common_[word] & set[word]) != 0) {
                return true;
            }
        }
        return false;
    }

    std::size_t words_;
    std::size_t count_;
    bool multipath_;
    std::vector<std::uint64_t> sets_;
    std::vector<std::uint64_t> common_;
};

// Longest runs are the fewest, given where the first starts. On a cycle, each lap starts where the
// last run of the lap before would really have ended. That is never worse, and once a lap ends
// where it began, no start is better.
std::size_t best_start(PortSets& sets, std::size_t count) {
    constexpr int most_laps = 4;
    std::size_t start = 0;
    for (int lap = 0; lap < most_laps; ++lap) {
        std::size_t end = start;
        while (end < start + count) {
            end += sets.extend(end % count, end % count + count) - end % count;
        }
        if (end % count == start) {
            break;
        }
        start = end % count;
    }
    return start;
}

}  // namespace

NextHops::NextHops(const Graph& graph) : NextHops(graph, all_nodes(graph)) {}

NextHops::NextHops(const Graph& graph, const std::vector<Node>& destinations)
    : graph_(&graph), first_bit_(graph.size()) {
    std::size_t ends = 0;
    for (const Node node : graph.nodes()) {
        first_bit_[node] = ends;
        ends += graph.degree(node);
    }
    row_words_ = ends / 64 + 2;
    bits_.resize(row_words_ * destinations.size());

    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    parallel_for("Finding shortest paths", destinations.size(),
                 [&](std::size_t index, std::size_t worker) {
                     PathSearch& search = searches[worker];
                     search.run(destinations[index]);
                     std::uint64_t* row = &bits_[index * row_words_];
                     std::size_t bit = 0;
                     for (const Node node : graph.nodes()) {
                         for (const Link& link : graph.links(node)) {
                             row[bit / 64] |= std::uint64_t{search.leads_to_source(node, link)}
                                              << (bit % 64);
                             ++bit;
                         }
                     }
                 });
}

double NextHops::bytes_needed(std::size_t destinations, std::size_t links) {
    return static_cast<double>(destinations) * static_cast<double>(links) / 4;
}

std::uint64_t NextHops::ports(Node node, Node destination, std::size_t word) const {
    const std::size_t bit = first_bit_[node] + 64 * word;
    const std::uint64_t* pair = &bits_[destination.value * row_words_ + bit / 64];
    const auto found =
        static_cast<std::uint64_t>((__uint128_t{pair[1]} << 64 | pair[0]) >> (bit % 64));
    const std::size_t width = graph_->degree(node) - 64 * word;
    return width < 64 ? found & ((std::uint64_t{1} << width) - 1) : found;
}

std::vector<Run> fewest_runs(const NextHops& hops, Node node, std::span<const Node> destinations,
                             RunRules rules) {
    const std::size_t count = destinations.size();
    PortSets sets(hops, node, destinations, rules.multipath);
    const std::size_t first = rules.wraps && count > 0 ? best_start(sets, count) : 0;
    std::vector<Run> runs;
    for (std::size_t start = first; start < first + count;) {
        const std::size_t end = sets.extend(start, first + count);
        runs.push_back({destinations[start % count], sets.ports()});
        start = end;
    }
    return runs;
}

}  // namespace waypost
