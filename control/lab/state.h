// What a lab consists of, as its folder records it. Each thing is recorded before it is made and
// after it is removed, so a command that is killed leaves nothing that the next one cannot find.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace waypost::lab {

enum class Stage { joining, present, leaving };

struct Member {
    std::string id;
    std::string name;
    std::string hostname;
    std::uint32_t host = 0;  // fixes its IP addresses and its namespace
    bool on_dpdk = false;
    int edge_index = 0;
    Stage stage = Stage::joining;

    const std::string& title() const { return name.empty() ? id : name; }
};

// Interface indexes are unique across a lab, so that one XDP program can serve all of it.
struct WireEnd {
    std::uint32_t host = 0;
    std::uint32_t number = 0;  // among the node's links, from 1
    int index = 0;

    std::string interface() const { return "link" + std::to_string(number); }
};

struct Wire {
    WireEnd ends[2];
    bool down = false;
    bool avoided = false;  // by the routes
    double loss = 0;
    Stage stage = Stage::joining;
};

// The tables of one epoch. They come from the lab's plan, or, while links are avoided, from a plan
// for each connected part.
struct Generation {
    std::uint8_t epoch = 0;
    std::uint32_t parts = 0;
    std::uint32_t hop_limit = 0;
};

enum class Phase {
    running,
    installing,  // no edge uses `next` yet, so it can be undone
    switching,   // `next` is everywhere, and some edges may use it
    retiring,    // nothing uses the epoch before `current`, and what is leaving can go
};

struct Options {
    std::string dataplane = "xdp";
    std::string simd;
    std::uint32_t mtu = 1500;  // of the host interfaces
};

struct State {
    std::string token;  // random; all the lab's namespaces carry it in their names
    Options options;
    Phase phase = Phase::running;
    std::vector<Member> members;  // ascending by host
    std::vector<Wire> wires;
    Generation current;
    Generation next;
};

std::string state_text(const State& state);
State parse_state(const std::string& text);

}  // namespace waypost::lab
