// What a lab consists of, as its folder records it. Each thing is recorded before it is made and
// after it is removed, so a command that is killed leaves nothing that the next one cannot find.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "control/fabric/devices.h"
#include "control/lab/state/stored.h"
#include "control/machines/testbed.h"
#include "control/system/filter.h"
#include "control/system/state_folder.h"
#include "dataplane/links/timing.h"

namespace waypost::lab {

enum class Stage { joining, present, leaving };

struct Member {
    std::string id;
    std::string name;
    std::string hostname;
    std::uint32_t host = 0;  // fixes its IP addresses and its namespace
    int edge_index = 0;
    bool has_namespace = true;
    Stage stage = Stage::joining;
    std::uint32_t machine = 0;  // its place in the testbed

    const std::string& title() const { return name.empty() ? id : name; }
};

// Indexes are unique on a machine, so that one XDP program or one forwarder can serve all of it. On
// a veth, the index is that of the interface. A wire between two machines has both indexes on both.
struct WireEnd {
    std::uint32_t host = 0;
    std::uint32_t number = 0;  // among the node's links, from 1
    int index = 0;

    std::string interface() const { return "link" + std::to_string(number); }
};

// What a link does to the frames that cross it one way.
struct Direction {
    double loss = 0;
    Timing timing;  // with a queue of 0 for the default

    bool is_plain() const { return loss == 0 && timing.is_plain(); }
    bool operator==(const Direction&) const = default;
};

struct Wire {
    WireEnd ends[2];  // the lower host first
    bool down = false;
    bool avoided = false;    // by the routes
    bool unnoticed = false;  // it is down, and its ends do not know yet; never stored
    Stage stage = Stage::joining;
    Direction from[2];  // each of the ends
};

// The tables of one epoch. They come from the lab's plan, or, while links are avoided, from a plan
// for each connected part.
struct Generation {
    std::uint8_t epoch = 0;
    std::uint32_t parts = 0;
    std::uint32_t hop_limit = 0;
    std::string scheme;
    std::string running_scheme;  // as Plans::scheme gives it

    std::string scheme_text() const {
        return running_scheme == scheme ? scheme : running_scheme + " in place of " + scheme;
    }
};

enum class Phase {
    running,
    installing,  // no edge uses `next` yet, so it can be undone
    switching,   // `next` is everywhere, and some edges may use it
    retiring,    // nothing uses the epoch before `current`, and what is leaving can go
};

// What links get when they are made. The first two are as `lab up` takes them: a value with its
// unit, or where in the topology to find each link's own.
struct TimingRule {
    std::string delay;
    std::string rate;
    Direction rest;
};

// A network namespace that somebody else has made.
struct Attachment {
    std::string given;  // as the user named it
    std::string path;
    std::uint64_t inode = 0;
};

struct Options {
    std::vector<Plane> planes = {Plane::xdp};  // the hosts take them by turns
    std::string simd;
    std::uint32_t mtu = 1500;  // of the host interfaces
    Subnets subnets;
    std::string outside;                       // the id of the node with the way out, if any
    std::string outside_network;               // that node's own, as its first three numbers
    std::vector<std::string> private_folders;  // ascending
    std::uint64_t machine = 0;  // the cookie of the namespace with the edges and the way out
    std::map<std::string, Attachment> attached;  // by the id of the node whose host it is
    Filter relabel;                              // makes the tables after a cut, if it has words
    bool without_root = false;                   // its namespaces lie in a user namespace
    Testbed testbed;
    std::string tunnel_device;  // of a part of a lab across machines

    // In memory.
    std::uint32_t workers = 1;
    bool busy_poll = false;
    bool count_hops = false;
    bool all_hosts = true;                // every node gets a namespace,
    std::vector<std::string> hosts;       // or else those with these ids
    std::map<std::string, Device> edges;  // by the id of the node whose host lies behind it
    TimingRule timing;

    Plane plane_of(std::uint32_t host) const { return planes[host % planes.size()]; }
    // As --dataplane takes it.
    std::string dataplane() const;
    void set_dataplane(const std::string& name);
    bool has_namespaces() const {
        return all_hosts || !hosts.empty() || !outside.empty() || !attached.empty();
    }
};

// What the timings of some wires come to.
struct Totals {
    std::uint64_t bytes = 0;         // of the buffers for the frames that fill them
    std::uint64_t longest_stay = 0;  // of a frame on one of them, in nanoseconds

    void add(const Totals& more) {
        bytes += more.bytes;
        longest_stay = std::max(longest_stay, more.longest_stay);
    }
};

// The way from one machine to another, as it was measured.
struct Tunnel {
    std::uint32_t mtu = 0;
    std::uint64_t delay = 0;  // in nanoseconds
};

class LayoutFile;

struct State {
    std::string token;  // random; all the lab's namespaces carry it in their names
    Options options;
    Phase phase = Phase::running;
    Stored<Member> members;  // ascending by host
    Stored<Wire> wires;      // set() must keep a wire's ends
    Generation current;
    Generation next;
    std::uint64_t tcp_bytes = 0;  // to which the hosts let TCP's buffers grow
    std::map<std::pair<std::uint32_t, std::uint32_t>, Tunnel> tunnels;  // by their machines
    std::shared_ptr<LayoutFile> layout;  // where the two lists come from

    // These three read little of the lists, unless those were edited.
    // Ascending. They include each member that the text could name, in any letter case.
    std::vector<const Member*> members_like(const std::string& text) const;
    // Its place in the list.
    std::optional<std::size_t> wire_between(std::uint32_t host, std::uint32_t other) const;
    Totals totals() const;
};

// Whatever fails, the folder holds either the old state or all of the new one. It writes the lists
// again only if they were edited.
void save_state(const State& state, const StateFolder& folder);
State load_state(const StateFolder& folder);

// A state with its members and without wires, on one line, as a machine is sent its part.
std::string part_text(const State& state);
State parse_part(const std::string& text);

// The edges stand in a file of their own too, so that they are handed back whatever becomes of the
// state. They can be reached only from the network namespace that they were taken in.
void record_edges(const Options& options, const StateFolder& folder);
std::vector<Device> recorded_edges(const StateFolder& folder);

}  // namespace waypost::lab
