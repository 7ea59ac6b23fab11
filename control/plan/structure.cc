#include "control/plan/structure.h"

#include <algorithm>
#include <functional>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/plan/detours.h"
#include "control/topology/limits.h"
#include "dataplane/abi/wire.h"

namespace waypost {
namespace {

class NodeCheck {
public:
    NodeCheck(const Plan& plan, Node node) : plan_(plan), node_(node), own_(plan.nodes[node]) {}

    void run() const {
        const Identity& identity = plan_.graph.identity(node_);
        require(!identity.id.empty(), "its id is empty");
        require(std::max(identity.id.size(), identity.name.size()) <= max_name_bytes,
                "its id or name is longer than the limit");
        const bool has_bits =
            !own_.bits.empty() || !own_.former_bits.empty() || !own_.prefixes.empty();
        const bool has_legs =
            !own_.tail.empty() || !own_.subtables.empty() || !own_.rewrites.empty();
        require(uses_bits(plan_.kind) ? own_.table.empty() && own_.groups.empty() : !has_bits,
                "it has tables of another kind of plan");
        require(plan_.kind == Kind::legs || !has_legs, "it has fields of the kind legs");
        if (uses_bits(plan_.kind)) {
            check_prefixes();
        } else {
            check_intervals();
        }
        if (plan_.is_protected()) {
            check_detours();
        }
    }

private:
    void require(bool condition, const char* complaint) const {
        if (!condition) {
            throw InputError("node '{}': {}", excerpt(plan_.graph.id(node_)), complaint);
        }
    }

    void check_port(Port port) const {
        if (port == no_port || port.value > plan_.graph.degree(node_)) {
            throw InputError("node '{}': its table uses port {}, but its ports are 1 to {}",
                             excerpt(plan_.graph.id(node_)), port.value, plan_.graph.degree(node_));
        }
    }

    void check_detours() const {
        const std::span<const Link> links = plan_.graph.links(node_);
        require(plan_.detours[node_].size() == links.size(), "its detours do not match its ports");
        const Link* link = links.data();
        for (const Detour& detour : plan_.detours[node_]) {
            if (detour != Detour()) {
                check_detour(detour, *link);
            }
            ++link;
        }
    }

    void check_detour(const Detour& detour, const Link& link) const {
        require(detour.links <= WP_MAX_HOPS && detour.links < plan_.graph.size(),
                "a detour has too many links");
        const std::vector<DetourStop> stops = stops_of(plan_.graph, node_, detour);
        const auto is_an_end = [&](const DetourStop& stop) {
            return stop.node == node_ || stop.node == link.to;
        };
        require(stops.size() > 1 && stops.back().node == link.to &&
                    std::ranges::count_if(stops, is_an_end) == 1,
                "a detour does not lead round its link to the far end");
        require(detour_words(detour, link.back).size() <= WP_MAX_WORDS,
                "a detour has more turns than a header holds");
    }

    void check_bits(const Bits& bits) const {
        require(bits.find_first_not_of("01") == Bits::npos,
                "addresses and prefixes must be strings of 0 and 1");
    }

    void check_prefixes() const {
        check_bits(own_.bits);
        for (const Bits& former : own_.former_bits) {
            check_bits(former);
        }
        std::vector<std::string_view> prefixes;
        for (const PrefixEntry& entry : own_.prefixes) {
            check_bits(entry.prefix);
            check_port(entry.port);
            prefixes.push_back(entry.prefix);
        }
        std::ranges::sort(prefixes);
        require(std::ranges::adjacent_find(prefixes) == prefixes.end(),
                "two entries have the same prefix");
    }

    void check_action(const Action& action) const {
        const bool in_legs = action.verb <= Verb::drop && action.verb != Verb::spread;
        require(plan_.kind == Kind::legs ? in_legs : action.verb <= Verb::spread,
                "an entry has an action that this kind of plan lacks");
        require(action.word < WP_MAX_WORDS, "an entry reads past the longest header");
        if (action.verb == Verb::send) {
            check_port(action.port());
        } else if (action.verb == Verb::spread || action.verb == Verb::across) {
            require(action.value < own_.groups.size(), "an entry names a missing group of ports");
            require(action.verb == Verb::spread || own_.groups[action.value].size() == 2,
                    "`across` needs exactly two ports");
        } else if (action.verb == Verb::descend) {
            require(action.value < own_.subtables.size(), "an entry names a missing subtable");
        } else if (action.verb == Verb::rewrite) {
            require(action.value < own_.rewrites.size(), "an entry names a missing rewrite");
        }
    }

    void check_table(const Table& table) const {
        require(
            std::ranges::adjacent_find(table, std::greater_equal(), &Entry::from) == table.end(),
            "two entries have the same `from`, or are out of order");
        for (const Entry& entry : table) {
            check_action(entry.action);
        }
    }

    void check_intervals() const {
        check_table(own_.table);
        for (const Table& subtable : own_.subtables) {
            check_table(subtable);
        }
        for (const std::vector<Port>& group : own_.groups) {
            require(!group.empty(), "an entry has an empty list of ports");
            for (const Port port : group) {
                check_port(port);
            }
        }
        require(own_.tail.size() < WP_MAX_WORDS, "its address is longer than a header");
        for (const Rewrite& rewrite : own_.rewrites) {
            require(rewrite.push.size() < WP_MAX_WORDS,
                    "a rewrite pushes more than a header holds");
            if (rewrite.port != no_port) {
                check_port(rewrite.port);
            }
        }
    }

    const Plan& plan_;
    Node node_;
    const Routing& own_;
};

template <typename Key>
void require_unique(const Graph& graph, std::vector<std::pair<Key, Node>> keys, const char* what) {
    std::ranges::sort(keys);
    const auto repeat = std::ranges::adjacent_find(keys, {}, &std::pair<Key, Node>::first);
    if (repeat != keys.end()) {
        throw InputError("nodes '{}' and '{}' have the same {}", excerpt(graph.id(repeat->second)),
                         excerpt(graph.id(std::next(repeat)->second)), what);
    }
}

void check_link_attributes(const Graph& graph) {
    const LinkAttributes& attributes = graph.link_attributes();
    if (attributes.measured.size() > max_link_attributes) {
        throw InputError("links have more attributes than the limit of {}", max_link_attributes);
    }
    for (const LinkAttribute& attribute : attributes.measured) {
        const auto require = [&](bool condition, const char* complaint) {
            if (!condition) {
                throw InputError("the attribute '{}' of links {}",
                                 printable(excerpt(attribute.name)), complaint);
            }
        };
        require(!attribute.name.empty() && attributes.find(attribute.name) == &attribute,
                "needs a name of its own");
        require(attribute.measure <= Measure::rate, "has an unknown unit");
        std::pair<Node, Node> previous;
        for (const LinkValue& link : attribute.values) {
            const std::pair ends(link.low, link.high);
            require(std::exchange(previous, ends) < ends && link.low < link.high &&
                        link.high.value < graph.size() &&
                        graph.port_to(link.low, link.high) != no_port,
                    "has a value for a link that does not exist, or two for one");
            require(attribute.measure == Measure::delay ? link.value >= 0 : link.value > 0,
                    "has a negative value, or a rate of 0");
        }
    }
}

}  // namespace

void connect_ports(Graph& graph, NodeMap<std::vector<Link>> links) {
    const auto refuse = [&](Node from, Node to, const char* complaint) {
        throw InputError("the link from '{}' to '{}' {}", excerpt(graph.id(from)),
                         excerpt(graph.id(to)), complaint);
    };
    NodeMap<std::vector<Link>> arriving(graph.size());
    for (const Node node : graph.nodes()) {
        std::size_t port = 0;
        for (const Link& link : links[node]) {
            if (link.to.value >= graph.size() || link.to == node) {
                throw InputError("node '{}': a port leads to no other node",
                                 excerpt(graph.id(node)));
            }
            if (!is_valid_cost(link.cost)) {
                refuse(node, link.to, "needs a finite cost of 0 or more");
            }
            arriving[link.to].push_back({node, Port(++port), link.cost});
        }
    }
    NodeMap<const Link*> arrival_from(graph.size(), nullptr);
    for (const Node node : graph.nodes()) {
        for (const Link& arrival : arriving[node]) {
            if (std::exchange(arrival_from[arrival.to], &arrival) != nullptr) {
                refuse(arrival.to, node, "is listed twice");
            }
        }
        for (Link& link : links[node]) {
            const Link* arrival = arrival_from[link.to];
            if (arrival == nullptr) {
                refuse(node, link.to, "has no port at its far end");
            } else if (arrival->cost != link.cost) {
                refuse(node, link.to, "has different costs at its two ends");
            } else {
                link.back = arrival->back;
            }
        }
        for (const Link& arrival : arriving[node]) {
            arrival_from[arrival.to] = nullptr;
        }
    }
    graph.assign_links(std::move(links));
}

void check_structure(const Plan& plan) {
    check_link_attributes(plan.graph);
    if (plan.graph.size() == 0 || plan.graph.size() != plan.nodes.size() ||
        (plan.is_protected() && plan.detours.size() != plan.nodes.size())) {
        throw InputError("a plan needs at least one node, and a table for each");
    }
    if (plan.kind > Kind::legs || plan.key_word >= (plan.kind == Kind::legs ? WP_MAX_WORDS : 1)) {
        throw InputError("the plan's kind or key word is out of range");
    }
    std::vector<std::pair<std::string_view, Node>> ids;
    std::vector<std::pair<std::string_view, Node>> bits;
    std::vector<std::pair<Address, Node>> addresses;
    for (const Node node : plan.graph.nodes()) {
        NodeCheck(plan, node).run();
        ids.emplace_back(plan.graph.id(node), node);
        if (uses_bits(plan.kind)) {
            bits.emplace_back(plan.nodes[node].bits, node);
            for (const Bits& former : plan.nodes[node].former_bits) {
                bits.emplace_back(former, node);
            }
        } else {
            addresses.emplace_back(plan.nodes[node].address, node);
        }
    }
    require_unique(plan.graph, std::move(ids), "id");
    require_unique(plan.graph, std::move(bits), "address");
    require_unique(plan.graph, std::move(addresses), "address");
}

}  // namespace waypost
