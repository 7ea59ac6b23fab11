// A plan: a topology with an address and a table for each node. It is all that `route`, `verify`
// and the data planes know of a scheme.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "control/core/ids.h"
#include "control/topology/graph.h"

namespace waypost {

enum class Kind : std::uint8_t {
    // A node delivers its own address. Otherwise the entry with the greatest `from` not above the
    // destination wins, or the last entry if there is none. Actions are `send` and `spread`.
    interval,
    // A node delivers its own bits and its former ones. Otherwise the longest prefix wins.
    prefix,
    // As prefix, but a node also delivers the empty address, strips its own bits from the
    // destination if they are a prefix of it, and then strips the prefix that won.
    path,
    // The header is a list of words: the destination's address, then its `tail`. Words past the
    // end read as 0. A node delivers when word 0 is its own address. Otherwise it searches `table`
    // for word `Plan::key_word`, as an interval table, and follows the action.
    legs,
};

enum class Verb : std::uint8_t {
    send,         // on port `value`
    spread,       // on one port of groups[value], chosen by wp_spread
    header_port,  // on the port that header word `word` names
    across,       // on the first of the two ports groups[value], unless the frame came in on it
    descend,      // search subtables[value] for header word `word`
    rewrite,      // apply rewrites[value]
    drop,
};

struct Action {
    Verb verb = Verb::drop;
    std::uint8_t word = 0;
    std::uint32_t value = 0;

    static Action send(Port port) { return {Verb::send, 0, port.value}; }
    Port port() const { return Port(value); }
    bool operator==(const Action&) const = default;
};

struct Entry {
    Address from;
    Action action;
    bool operator==(const Entry&) const = default;
};

// Ascending by `from`, without repeats.
using Table = std::vector<Entry>;

// Replaces the `pop` words after word 0 (or as many as there are) by `push`. The frame then leaves
// on `port`; with no_port, `table` is searched again.
struct Rewrite {
    std::uint32_t pop = 0;
    std::vector<std::uint32_t> push;
    Port port;
    bool operator==(const Rewrite&) const = default;
};

using Bits = std::string;  // of '0' and '1'

struct PrefixEntry {
    Bits prefix;
    Port port;
    bool operator==(const PrefixEntry&) const = default;
};

// What one node stores. Each kind leaves the fields of the others empty.
struct Routing {
    // Kinds interval and legs.
    Address address;
    Table table;
    std::vector<std::vector<Port>> groups;

    // Kind legs.
    std::vector<std::uint32_t> tail;
    std::vector<Table> subtables;
    std::vector<Rewrite> rewrites;

    // Kinds prefix and path.
    Bits bits;
    std::vector<Bits> former_bits;
    std::vector<PrefixEntry> prefixes;

    bool operator==(const Routing&) const = default;
};

// Where a detour goes on from a node that has more than two links.
struct DetourTurn {
    Port port;
    // The frame may leave the detour here, unless the node's own table would send it back.
    bool may_leave = false;
    bool operator==(const DetourTurn&) const = default;
};

// The way round a port's link, to its far end. A node with two links passes the frame on over its
// other one, and each other node on the way has a turn.
struct Detour {
    Port first;  // no_port if the link has no detour
    std::uint32_t links = 0;
    std::vector<DetourTurn> turns;
    bool operator==(const Detour&) const = default;
};

struct Plan {
    std::string scheme;
    Kind kind = Kind::interval;
    std::uint8_t key_word = 0;
    Graph graph;
    NodeMap<Routing> nodes;
    // The options that made the plan, by flag name, so that it can be made again.
    std::map<std::string, std::string> settings;
    // What a scheme keeps for later edits or checks, such as insertion counters.
    std::map<std::string, std::vector<std::int64_t>> memory;
    // For each node of a protected plan, one for each port.
    NodeMap<std::vector<Detour>> detours;

    bool is_protected() const { return detours.size() > 0; }
    bool operator==(const Plan&) const = default;
};

}  // namespace waypost
