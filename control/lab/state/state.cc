#include "control/lab/state/state.h"

#include <random>

#include "control/core/files.h"
#include "control/core/text.h"
#include "control/fabric/device_json.h"
#include "control/lab/state/layout_file.h"
#include "control/lab/timing.h"
#include "control/machines/testbed_json.h"
#include "control/system/advice.h"
#include "control/system/user_namespace.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timing, delay, jitter, rate, queue, aqm, ecn, loss_burst)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Filter, words, folder, seconds)

}  // namespace waypost

namespace waypost::lab {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WireEnd, host, number, index)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Direction, loss, timing)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Wire, ends, down, avoided, stage, from)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Generation, epoch, parts, hop_limit, scheme, running_scheme)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Attachment, given, path, inode)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TimingRule, delay, rate, rest)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Options, planes, simd, mtu, subnets, workers, busy_poll,
                                   count_hops, all_hosts, hosts, edges, timing, outside,
                                   outside_network, private_folders, machine, attached, relabel,
                                   without_root, testbed, tunnel_device)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Tunnel, mtu, delay)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Member, id, name, hostname, host, edge_index, has_namespace)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, token, options, phase, current, next, tcp_bytes, tunnels)

namespace {

constexpr int version = 4;

// What state.json holds. Replacing that file is the one step by which a state takes effect. So the
// members and wires go into a file of a new name, and a wire that changes alone is an amendment.
struct Record {
    State state;
    std::string layout;
    std::map<std::size_t, Wire> amendments;
};

void from_json(const nlohmann::json& json, Record& record) {
    json.at("state").get_to(record.state);
    json.at("layout").get_to(record.layout);
    json.at("amendments").get_to(record.amendments);
}

void write_record(const State& state, const std::string& layout,
                  const std::map<std::size_t, Wire>& amendments, const StateFolder& folder) {
    write_atomically(
        folder.file("state.json"),
        versioned_text({{"state", state}, {"layout", layout}, {"amendments", amendments}},
                       version));
}

bool follows_its_file(const State& state) {
    return !state.members.is_edited() && !state.wires.is_edited();
}

void save_amendments(const State& state, const StateFolder& folder) {
    state.layout->absorb_amendments();
    std::map<std::size_t, Wire> amendments;
    for (const std::size_t place : state.wires.changed()) {
        amendments[place] = state.wires[place];
    }
    write_record(state, state.layout->name(), amendments, folder);
    state.layout->amendments = std::move(amendments);
}

void save_layout(const State& state, const StateFolder& folder) {
    const std::string name = fmt::format("{:08x}.layout", std::random_device()());
    LayoutFile::write(state, folder.file(name));
    write_record(state, name, {}, folder);
    for (const auto& entry : std::filesystem::directory_iterator(folder.path())) {
        if (entry.path().extension() == ".layout" && entry.path().filename() != name) {
            std::filesystem::remove(entry.path());
        }
    }
}

}  // namespace

std::string Options::dataplane() const {
    return planes.size() > 1 ? "mixed" : traits_of(planes[0]).name;
}

void Options::set_dataplane(const std::string& name) {
    planes =
        name == "mixed" ? std::vector{Plane::xdp, Plane::dpdk} : std::vector{plane_named(name)};
}

std::vector<const Member*> State::members_like(const std::string& text) const {
    std::vector<const Member*> found;
    if (follows_its_file(*this)) {
        std::set<std::size_t> places = layout->places_named(text);
        places.merge(layout->places_named(std::string(trimmed(text))));
        for (const std::size_t place : places) {
            found.push_back(&members[place]);
        }
    } else {
        for (const Member& member : members) {
            found.push_back(&member);
        }
    }
    return found;
}

std::optional<std::size_t> State::wire_between(std::uint32_t host, std::uint32_t other) const {
    const std::uint32_t low = std::min(host, other);
    const std::uint32_t high = std::max(host, other);
    if (follows_its_file(*this)) {
        return layout->wire_between(low, high);
    }
    const Wire* found = std::ranges::find_if(wires, [&](const Wire& wire) {
        return wire.ends[0].host == low && wire.ends[1].host == high;
    });
    return found == wires.end() ? std::nullopt : std::optional<std::size_t>(found - wires.begin());
}

Totals State::totals() const {
    if (follows_its_file(*this)) {
        return layout->totals(wires);
    }
    Totals all;
    for (const Wire& wire : wires) {
        all.add(totals_of(wire, options.mtu));
    }
    return all;
}

void save_state(const State& state, const StateFolder& folder) {
    follows_its_file(state) ? save_amendments(state, folder) : save_layout(state, folder);
}

State load_state(const StateFolder& folder) {
    auto record = parse_versioned<Record>(read_file(folder.file("state.json")), version, "lab",
                                          "run " + advice_to_end());
    State state = std::move(record.state);
    const auto file = std::make_shared<LayoutFile>(folder.file(record.layout), state.options.mtu);
    file->amendments = std::move(record.amendments);
    state.members = {file->member_count(),
                     [file](std::size_t place) { return file->member(place); }};
    state.wires = {file->wire_count(), [file](std::size_t place) { return file->wire(place); }};
    state.layout = file;
    return state;
}

std::string part_text(const State& state) {
    return nlohmann::json{
        {"state", state},
        {"members", std::vector<Member>(state.members.begin(), state.members.end())}}
        .dump();
}

State parse_part(const std::string& text) {
    try {
        const auto json = nlohmann::json::parse(text);
        State state = json.at("state");
        json.at("members").get_to(state.members.edit());
        if (state.members.size() > 0 && state.options.planes == std::vector{Plane::memory}) {
            return state;
        }
    } catch (const nlohmann::json::exception&) {
        // The same holds for it as for one without members.
    }
    throw InputError("this is no part of a lab; `waypost lab up --machines` makes those");
}

void record_edges(const Options& options, const StateFolder& folder) {
    write_atomically(folder.file("edges.json"),
                     nlohmann::json{{"machine", options.machine}, {"edges", options.edges}}.dump());
}

std::vector<Device> recorded_edges(const StateFolder& folder) {
    const auto record = nlohmann::json::parse(
        folder.has("edges.json") ? read_file(folder.file("edges.json")) : "", nullptr, false);
    std::vector<Device> edges;
    if (record.is_object() &&
        record.value("machine", std::uint64_t{0}) == callers_namespace_cookie()) {
        for (const auto& edge : record.value("edges", nlohmann::json::object())) {
            edges.push_back(edge);
        }
    }
    return edges;
}

}  // namespace waypost::lab
