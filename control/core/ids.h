// Node, port and address are distinct types, because mixing them up is the classic fault here.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace waypost {

template <typename Tag>
struct Id {
    std::uint32_t value = 0;

    constexpr Id() = default;
    constexpr explicit Id(std::size_t number) : value(static_cast<std::uint32_t>(number)) {}
    constexpr auto operator<=>(const Id&) const = default;
};

using Node = Id<struct NodeTag>;        // position in a graph, from 0
using Port = Id<struct PortTag>;        // from 1 to the node's degree
using Address = Id<struct AddressTag>;  // what interval tables are searched for

inline constexpr Node no_node{UINT32_MAX};
inline constexpr Port no_port{0};

// The nodes 0 to count - 1, for a range-based loop.
class NodeRange {
public:
    struct Iterator {
        Node node;
        Node operator*() const { return node; }
        void operator++() { ++node.value; }
        bool operator==(const Iterator&) const = default;
    };

    explicit NodeRange(std::size_t count) : count_(count) {}
    Iterator begin() const { return {Node(0)}; }
    Iterator end() const { return {Node(count_)}; }

private:
    std::size_t count_;
};

// A value for each node, indexed by Node alone.
template <typename Value>
class NodeMap {
public:
    NodeMap() = default;
    explicit NodeMap(std::size_t count, const Value& value = Value()) : values_(count, value) {}

    decltype(auto) operator[](Node node) { return values_[node.value]; }
    decltype(auto) operator[](Node node) const { return values_[node.value]; }
    std::size_t size() const { return values_.size(); }
    auto begin() { return values_.begin(); }
    auto end() { return values_.end(); }
    auto begin() const { return values_.begin(); }
    auto end() const { return values_.end(); }
    void push_back(Value value) { values_.push_back(std::move(value)); }
    void erase(Node node) { values_.erase(values_.begin() + node.value); }
    bool operator==(const NodeMap&) const = default;

private:
    std::vector<Value> values_;
};

}  // namespace waypost
