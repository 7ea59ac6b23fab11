#include "control/lab/state/layout_file.h"

#include <algorithm>

#include "control/core/text.h"
#include "control/lab/timing.h"

namespace waypost::lab {
namespace {

enum Array { member_records, texts, name_index, wire_records, wire_index, block_totals, arrays };

constexpr std::size_t block_wires = 512;

struct MemberRecord {
    std::uint64_t text;  // where its id, name and host name follow one another
    std::uint32_t lengths[3];
    std::uint32_t host;
    int edge_index;
    std::uint32_t has_namespace;
    Stage stage;
    std::uint32_t machine;
};

// An index is sorted by these.
struct Entry {
    std::uint64_t key;
    std::uint64_t place;

    auto operator<=>(const Entry&) const = default;
};

// FNV-1a, which unlike std::hash is the same in every build.
std::uint64_t key_of(const std::string& name) {
    std::uint64_t hash = 0xCBF29CE484222325;
    for (const unsigned char letter : lowercase(name)) {
        hash = (hash ^ letter) * 0x100000001B3;
    }
    return hash;
}

std::uint64_t key_of(std::uint64_t low, std::uint64_t high) {
    return low << 32 | high;
}

std::span<const Entry> entries_for(std::span<const Entry> index, std::uint64_t key) {
    return {std::ranges::lower_bound(index, key, {}, &Entry::key),
            std::ranges::upper_bound(index, key, {}, &Entry::key)};
}

template <typename WireAt>
Totals totals_of_block(std::size_t block, std::size_t wires, std::uint32_t mtu, WireAt wire_at) {
    Totals totals;
    const std::size_t end = std::min(wires, (block + 1) * block_wires);
    for (std::size_t place = block * block_wires; place < end; ++place) {
        totals.add(totals_of(wire_at(place), mtu));
    }
    return totals;
}

}  // namespace

void LayoutFile::write(const State& state, const std::string& path) {
    std::vector<MemberRecord> records;
    std::string text;
    std::vector<Entry> by_name;
    for (const Member& member : state.members) {
        MemberRecord record{text.size(),
                            {},
                            member.host,
                            member.edge_index,
                            member.has_namespace ? 1U : 0U,
                            member.stage,
                            member.machine};
        std::uint32_t* length = record.lengths;
        for (const std::string* name : {&member.id, &member.name, &member.hostname}) {
            *length++ = name->size();
            text += *name;
            if (!name->empty()) {
                by_name.push_back({key_of(*name), records.size()});
            }
        }
        records.push_back(record);
    }
    std::vector<Entry> by_ends;
    for (const Wire& wire : state.wires) {
        by_ends.push_back({key_of(wire.ends[0].host, wire.ends[1].host), by_ends.size()});
    }
    std::ranges::sort(by_name);
    std::ranges::sort(by_ends);
    std::vector<Totals> totals((state.wires.size() + block_wires - 1) / block_wires);
    for (std::size_t block = 0; block < totals.size(); ++block) {
        totals[block] = totals_of_block(block, state.wires.size(), state.options.mtu,
                                        [&](std::size_t place) { return state.wires[place]; });
    }
    write_arrays(path, {as_array(records), as_array(text), as_array(by_name), as_array(state.wires),
                        as_array(by_ends), as_array(totals)});
}

LayoutFile::LayoutFile(const std::string& path, std::uint32_t mtu)
    : name_(std::filesystem::path(path).filename()), mtu_(mtu), arrays_(path, arrays) {}

std::size_t LayoutFile::member_count() const {
    return arrays_.all<MemberRecord>(member_records).size();
}

std::size_t LayoutFile::wire_count() const {
    return arrays_.all<Wire>(wire_records).size();
}

Member LayoutFile::member(std::size_t place) const {
    const auto& record = arrays_.one<MemberRecord>(member_records, place);
    Member member{.host = record.host,
                  .edge_index = record.edge_index,
                  .has_namespace = record.has_namespace != 0,
                  .stage = record.stage,
                  .machine = record.machine};
    std::size_t first = record.text;
    const std::uint32_t* length = record.lengths;
    for (std::string* name : {&member.id, &member.name, &member.hostname}) {
        name->assign(arrays_.some<char>(texts, first, *length).data(), *length);
        first += *length++;
    }
    return member;
}

Wire LayoutFile::wire(std::size_t place) const {
    const auto amended = amendments.find(place);
    return amended != amendments.end() ? amended->second : arrays_.one<Wire>(wire_records, place);
}

std::set<std::size_t> LayoutFile::places_named(const std::string& name) const {
    std::set<std::size_t> places;
    for (const Entry& entry : entries_for(arrays_.all<Entry>(name_index), key_of(name))) {
        places.insert(entry.place);
    }
    return places;
}

std::optional<std::size_t> LayoutFile::wire_between(std::uint32_t low, std::uint32_t high) const {
    const auto found = entries_for(arrays_.all<Entry>(wire_index), key_of(low, high));
    return found.empty() ? std::nullopt : std::optional(found.front().place);
}

Totals LayoutFile::totals(const Stored<Wire>& wires) const {
    std::set<std::size_t> outdated;
    for (const std::size_t place : wires.changed()) {
        outdated.insert(place / block_wires);
    }
    for (const auto& [place, wire] : amendments) {
        outdated.insert(place / block_wires);
    }
    const std::span<const Totals> blocks = arrays_.all<Totals>(block_totals);
    Totals totals;
    for (std::size_t block = 0; block < blocks.size(); ++block) {
        totals.add(outdated.contains(block)
                       ? totals_of_block(block, wires.size(), mtu_,
                                         [&](std::size_t place) { return wires[place]; })
                       : blocks[block]);
    }
    return totals;
}

void LayoutFile::absorb_amendments() {
    for (const auto& [place, amended] : amendments) {
        const std::size_t block = place / block_wires;
        arrays_.overwrite(wire_records, place, amended);
        arrays_.overwrite(block_totals, block,
                          totals_of_block(block, wire_count(), mtu_,
                                          [&](std::size_t each) { return wire(each); }));
    }
}

}  // namespace waypost::lab
