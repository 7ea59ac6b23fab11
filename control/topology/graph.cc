#include "control/topology/graph.h"

namespace waypost {

Node Graph::add_node(Identity identity) {
    identities_.push_back(std::move(identity));
    links_.push_back({});
    return Node(size() - 1);
}

void Graph::add_link(Node a, Node b, double cost) {
    links_[a].push_back({b, Port(degree(b) + 1), cost});
    links_[b].push_back({a, Port(degree(a)), cost});
    ++link_count_;
}

void Graph::assign_links(NodeMap<std::vector<Link>> links) {
    links_ = std::move(links);
    std::size_t ends = 0;
    for (const Node node : nodes()) {
        ends += degree(node);
    }
    link_count_ = ends / 2;
}

void Graph::remove_port(Node node, Port port) {
    std::vector<Link>& ends = links_[node];
    ends.erase(ends.begin() + (port.value - 1));
    for (std::size_t index = port.value - 1; index < ends.size(); ++index) {
        links_[ends[index].to][ends[index].back.value - 1].back = Port(index + 1);
    }
}

void Graph::remove_link(Node a, Node b) {
    const Port port = port_to(a, b);
    const Port back = link(a, port).back;
    remove_port(a, port);
    remove_port(b, back);
    --link_count_;
    link_attributes_.remove_link(a, b);
}

void Graph::remove_node(Node node) {
    while (degree(node) > 0) {
        remove_link(node, links(node).back().to);
    }
    identities_.erase(node);
    links_.erase(node);
    for (std::vector<Link>& ends : links_) {
        for (Link& end : ends) {
            end.to.value -= end.to > node ? 1 : 0;
        }
    }
    for (LinkAttribute& attribute : link_attributes_.measured) {
        for (LinkValue& link : attribute.values) {
            link.low.value -= link.low > node ? 1 : 0;
            link.high.value -= link.high > node ? 1 : 0;
        }
    }
}

void Graph::set_cost(Node a, Node b, double cost) {
    Link& end = links_[a][port_to(a, b).value - 1];
    end.cost = cost;
    links_[b][end.back.value - 1].cost = cost;
}

const std::string& Graph::name(Node node) const {
    return identities_[node].name.empty() ? id(node) : identities_[node].name;
}

Port Graph::port_to(Node from, Node to) const {
    const bool scan_from = degree(from) <= degree(to);
    const std::span<const Link> ends = links(scan_from ? from : to);
    for (std::size_t index = 0; index < ends.size(); ++index) {
        if (ends[index].to == (scan_from ? to : from)) {
            return scan_from ? Port(index + 1) : ends[index].back;
        }
    }
    return no_port;
}

}  // namespace waypost
