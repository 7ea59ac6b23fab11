// An undirected graph with costs, whose nodes number their links as ports.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "control/core/ids.h"
#include "control/topology/link_attributes.h"

namespace waypost {

struct Position {
    double x = 0;  // longitude, where the file gives one
    double y = 0;
    bool operator==(const Position&) const = default;
};

struct Identity {
    std::string id;    // unique
    std::string name;  // may be empty or repeated
    std::optional<Position> position;
    bool operator==(const Identity&) const = default;
};

// One end of a link.
struct Link {
    Node to;
    Port back;  // the port of the same link at `to`
    double cost = 1;
    bool operator==(const Link&) const = default;
};

class Graph {
public:
    Node add_node(Identity identity);
    // The link takes the next port at both ends. The caller rules out loops and repeats.
    void add_link(Node a, Node b, double cost = 1);
    // Replaces all links, for port orders that add_link cannot give. Both ends must agree.
    void assign_links(NodeMap<std::vector<Link>> links);
    // Higher ports at both ends move down by one.
    void remove_link(Node a, Node b);
    // Removes its links too. Higher nodes move down by one.
    void remove_node(Node node);
    void set_cost(Node a, Node b, double cost);

    std::size_t size() const { return identities_.size(); }
    std::size_t link_count() const { return link_count_; }
    NodeRange nodes() const { return NodeRange(size()); }
    const Identity& identity(Node node) const { return identities_[node]; }
    const std::string& id(Node node) const { return identities_[node].id; }
    // The name, or the id where there is no name.
    const std::string& name(Node node) const;

    // In the order of their ports.
    std::span<const Link> links(Node node) const { return links_[node]; }
    std::size_t degree(Node node) const { return links_[node].size(); }
    const Link& link(Node node, Port port) const { return links_[node][port.value - 1]; }
    // no_port unless they are neighbors. Takes time in the smaller degree.
    Port port_to(Node from, Node to) const;

    // Delays and rates; link_values.h reads them. They go when their link or node is removed.
    const LinkAttributes& link_attributes() const { return link_attributes_; }
    LinkAttributes& link_attributes() { return link_attributes_; }
    // Whether the positions are known to be something other than longitude and latitude.
    bool is_drawing() const { return is_drawing_; }
    void set_drawing(bool is_drawing) { is_drawing_ = is_drawing; }

    bool operator==(const Graph&) const = default;

private:
    void remove_port(Node node, Port port);

    NodeMap<Identity> identities_;
    NodeMap<std::vector<Link>> links_;
    std::size_t link_count_ = 0;
    LinkAttributes link_attributes_;
    bool is_drawing_ = false;
};

}  // namespace waypost
