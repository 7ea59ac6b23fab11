// Chooses landmarks so that no node's cluster is too large.
#pragma once

#include <vector>

#include "control/schemes/scheme.h"
#include "control/topology/paths.h"

namespace waypost {

// A node's nearest landmark.
struct Home {
    Node landmark;
    Port port;  // at the landmark, towards the node
};

// The bunch of v holds the nodes that are nearer to v than any landmark is. The cluster of w holds
// the nodes in whose bunches w lies.
class BunchSearch {
public:
    // `from_landmarks` has searched from all landmarks at once, and must outlive this.
    BunchSearch(const Graph& graph, const PathSearch& from_landmarks);

    // Without v itself. The paths from its members to v are then in paths().
    std::span<const Node> run(Node v);
    const PathSearch& paths() const { return paths_; }
    // The home of the last v, if it had to be found anew; no_node otherwise.
    Home corrected_home() const { return corrected_home_; }

private:
    const PathSearch* from_landmarks_;
    bool exact_;
    PathSearch paths_;
    Home corrected_home_;
};

struct Landmarks {
    std::vector<Node> nodes;
    NodeMap<Home> homes;
    NodeMap<std::uint32_t> cluster_sizes;
};

// 4N/s, where s = sqrt(N / ln N).
double cluster_bound(std::size_t nodes);

// With Cowen's cover, each node has a landmark among so many of its nearest; otherwise 0.
std::size_t covered_ball(std::size_t nodes, const Settings& settings);

// The K landmarks to start from, or K (1 + ln N) for Cowen's cover, and 2 s log2 N added ones.
std::size_t landmark_bound(std::size_t nodes, const Settings& settings);

std::vector<SchemeOption> landmark_options();

// Throws NotApplicable, early, if the tables would not fit in memory.
Landmarks choose_landmarks(const Graph& graph, const Settings& settings);

}  // namespace waypost
