#include "control/analysis/pairs.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "control/core/random.h"
#include "control/topology/components.h"

namespace waypost {

Pairs::Pairs(const Graph& graph, std::size_t sample, std::uint64_t seed,
             std::size_t most_destinations)
    : nodes_(graph.size()),
      count_(nodes_ * (nodes_ - 1)),
      seed_(seed),
      destinations_(all_nodes(graph)) {
    if (sample == 0 || sample >= count_) {
        return;
    }
    count_ = sample;
    // As many destinations as a second or two of searching allows, but never very few.
    const std::size_t affordable = 300'000'000 / (8 * nodes_ + graph.link_count());
    const auto balanced = static_cast<std::size_t>(std::sqrt(static_cast<double>(sample))) + 1;
    Random(seed).shuffle(destinations_);
    destinations_.resize(
        std::min({nodes_, sample, most_destinations, std::max(affordable, balanced)}));
    std::ranges::sort(destinations_);
}

std::vector<Node> Pairs::sources(std::size_t index) const {
    const Node destination = destinations_[index];
    const auto other = [&](std::size_t rank) {
        return Node(rank < destination.value ? rank : rank + 1);
    };
    std::vector<Node> found;
    if (!sampled()) {
        for (std::size_t rank = 0; rank + 1 < nodes_; ++rank) {
            found.push_back(other(rank));
        }
        return found;
    }
    // Floyd's way of drawing without repeats.
    const std::size_t groups = destinations_.size();
    const std::size_t wanted = count_ / groups + (index < count_ % groups ? 1 : 0);
    Random random(Random(seed_).next() + destination.value);
    std::set<Node> drawn;
    for (std::size_t last = nodes_ - 1 - wanted; last + 1 < nodes_; ++last) {
        if (!drawn.insert(other(random.below(last + 1))).second) {
            drawn.insert(other(last));
        }
    }
    return {drawn.begin(), drawn.end()};
}

}  // namespace waypost
