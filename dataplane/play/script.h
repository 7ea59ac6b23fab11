// What the control plane and the forwarder share of a play: the script that it carries out by its
// own clock, and the records that it makes. Times are nanoseconds since the play's start.
#pragma once

#include <string>
#include <vector>

#include "dataplane/abi/messages.h"
#include "dataplane/tester/traffic.h"

namespace waypost::play {

struct PacedFlow {
    Flow flow;
    std::uint64_t start;
    std::uint64_t stop;
    double gap;  // between two frames
};

// The flags of a link that a cue sets.
inline constexpr std::uint32_t link_conditions = WP_LINK_DOWN | WP_LINK_UNNOTICED | WP_LINK_LOSSY;

// New conditions for the direction of a link that leaves on `slot`, or else other tables.
struct Cue {
    std::uint64_t time = 0;
    std::uint32_t tables = 0;  // by number; 0 are those that the play starts with
    std::uint32_t slot = 0;
    std::uint32_t flags = 0;
    std::uint32_t loss = 0;
    Timing timing;
};

struct ScriptHead {
    std::uint64_t duration = 0;
    std::uint64_t sample = 0;
    std::uint64_t seed = 0;
};

struct Script : ScriptHead {
    std::vector<PacedFlow> flows;
    std::vector<Cue> cues;  // ascending by time
};

inline std::string pack_script(const Script& script) {
    const std::uint64_t flows = script.flows.size();
    return bytes_of<ScriptHead>(&script, 1) + bytes_of(&flows, 1) +
           bytes_of(script.flows.data(), flows) + bytes_of(script.cues.data(), script.cues.size());
}

inline Script unpack_script(std::string_view bytes) {
    Script script{take_item<ScriptHead>(bytes)};
    const auto flows = take_item<std::uint64_t>(bytes);
    script.flows = items_of<PacedFlow>(take_bytes(bytes, flows * sizeof(PacedFlow)));
    script.cues = items_of<Cue>(bytes);
    return script;
}

// Each is followed by the structure of its name.
enum class Record : std::uint32_t {
    sample,
    flow_sample,
    link_sample,
    cue_done,
    flow_total,
    ending
};

// The records of flows and links that follow are about this time.
struct Sample {
    std::uint64_t start;
    std::uint64_t length;
    std::uint64_t late;  // the most that the forwarder was behind its clock
};

struct FlowSample {
    std::uint64_t flow = 0;
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::uint64_t lost = 0;
    std::uint64_t bytes = 0;  // received, with each frame's checksum
    double delays = 0;        // their sum
    std::uint64_t least_delay = UINT64_MAX;
    std::uint64_t most_delay = 0;
};

struct LinkSample {
    std::uint64_t slot;
    std::uint64_t frames;
    std::uint64_t bytes;
    std::uint64_t dropped;
    std::uint64_t marked;
    std::uint64_t queued_bytes;  // at the end
};

struct CueDone {
    std::uint64_t cue;
    std::uint64_t time;
};

struct FlowTotal {
    FlowSample all;
    std::uint64_t reordered;
    double median_delay;
    double high_delay;  // the 99th percentile
};

struct Ending {
    std::uint64_t time = 0;
    std::uint64_t hops = 0;
    std::uint64_t marked = 0;
    std::uint64_t drops[WP_DROP_COUNT] = {};
};

template <typename Item>
void add_record(std::string& records, Record kind, const Item& item) {
    records.append(reinterpret_cast<const char*>(&kind), sizeof kind);
    records.append(reinterpret_cast<const char*>(&item), sizeof item);
}

}  // namespace waypost::play
