#include "control/schemes/legs/heavy_light_tree.h"

#include <algorithm>

namespace waypost {
namespace {

NodeMap<bool> largest_children(const SpanningTree& tree, std::size_t arity) {
    NodeMap<bool> largest(tree.places.size());
    for (const Node node : tree.preorder) {
        std::vector<Node> children = children_by_size(tree, node);
        children.resize(children.size() <= arity ? children.size() : arity - 1);
        for (const Node child : children) {
            largest[child] = true;
        }
    }
    return largest;
}

}  // namespace

std::vector<Node> children_by_size(const SpanningTree& tree, Node node) {
    std::vector<Node> children = tree.children(node);
    std::ranges::stable_sort(children, std::greater(),
                             [&](Node child) { return tree[child].size; });
    return children;
}

HeavyLightTree::HeavyLightTree(SpanningTree tree, std::size_t arity, Heavy rule) {
    const auto largest = rule == Heavy::by_rank ? largest_children(tree, arity) : NodeMap<bool>();
    const auto is_heavy = [&](Node node) {
        return rule == Heavy::by_rank ? largest[node]
                                      : arity * tree[node].size >= tree[tree[node].parent].size;
    };
    tree.order_children(is_heavy);
    members_.reserve(tree.preorder.size());
    for (const Node node : tree.preorder) {
        const SpanningTree::Place& place = tree[node];
        Member member = {node, place.up, place.down, place.size};
        if (place.parent != no_node) {
            const std::uint32_t parent_index = tree[place.parent].number;
            const Member& parent = members_[parent_index];
            member.heavy = is_heavy(node);
            member.above_light = member.heavy ? parent.above_light : parent_index;
            member.light_port = member.heavy ? parent.light_port : place.down;
            member.level = parent.level + (member.heavy ? 0 : 1);
        }
        members_.push_back(member);
    }
}

void HeavyLightTree::append_light_ports(std::size_t index,
                                        std::vector<std::uint32_t>& words) const {
    const std::size_t first = words.size();
    words.resize(first + light_level(index));
    for (; light_level(index) > 0; index = members_[index].above_light) {
        words[first + light_level(index) - 1] = members_[index].light_port.value;
    }
}

void HeavyLightTree::append_entries(std::size_t index, std::size_t base, std::size_t first_word,
                                    Table& table) const {
    const Member& member = members_[index];
    const std::size_t end = index + member.size;
    for (std::size_t child = index + 1; child < end; child += members_[child].size) {
        if (members_[child].heavy) {
            table.push_back({Address(base + child), Action::send(members_[child].down)});
        } else if (child == index + 1) {
            const auto word = static_cast<std::uint8_t>(first_word + member.level);
            table.push_back({Address(base + child), {Verb::header_port, word}});
        }
    }
    if (index != 0) {
        table.push_back({Address(base + end), Action::send(member.up)});
    }
}

}  // namespace waypost
