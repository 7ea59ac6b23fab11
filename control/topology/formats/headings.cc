#include "control/topology/formats/headings.h"

#include <algorithm>
#include <map>
#include <set>

#include "control/core/text.h"
#include "control/topology/units.h"

namespace waypost {
namespace {

std::string squeezed_heading(std::string_view heading) {
    std::string letters = lowercase(heading);
    std::erase_if(letters, [](char symbol) {
        return std::string_view(" _-.:").find(symbol) != std::string_view::npos;
    });
    return letters;
}

// "Source_Node" and "source node id" both become "source".
std::string heading_stem(std::string_view heading) {
    std::string stem = squeezed_heading(heading);
    for (const std::string_view ending : {"id", "name", "node", "device", "router", "host", "as"}) {
        if (stem.size() > ending.size() && stem.ends_with(ending)) {
            stem.resize(stem.size() - ending.size());
        }
    }
    return stem;
}

// Removes the longest of the words that starts or ends the text.
bool take_affix(std::string& text, std::initializer_list<std::string_view> words) {
    for (const std::string_view word : words) {
        if (text.starts_with(word) || text.ends_with(word)) {
            text.erase(text.starts_with(word) ? 0 : text.size() - word.size(), word.size());
            return true;
        }
    }
    return false;
}

// A word for a node, a word for a side, or both; and nothing else.
bool names_an_end(const std::string& heading) {
    std::string rest = squeezed_heading(heading);
    const bool has_side =
        take_affix(rest, {"local", "remote", "neighbour", "neighbor", "peer", "source", "src",
                          "destination", "dest", "dst", "target", "from", "parent", "child"});
    take_affix(rest, {"name", "address", "addr"});
    const bool has_node = take_affix(rest, {"node", "vertex", "endpoint", "end", "site", "device",
                                            "router", "host", "switch", "city", "system", "side"});
    static const std::set<std::string> tags = {"",   "a",  "b",  "z",    "1",     "2",
                                               "id", "ip", "to", "left", "right", "name"};
    return (has_side || has_node) && tags.contains(rest);
}

}  // namespace

std::optional<EndColumns> known_headings(const std::vector<std::string>& fields) {
    static const std::set<std::string> sources = {"source", "src", "from", "origin", "start"};
    static const std::set<std::string> targets = {"target", "dst", "to", "destination",
                                                  "dest",   "tgt", "end"};
    std::optional<std::size_t> from;
    std::optional<std::size_t> to;
    for (std::size_t column = fields.size(); column-- > 0;) {
        const std::string stem = heading_stem(fields[column]);
        from = sources.contains(stem) ? column : from;
        to = targets.contains(stem) ? column : to;
    }
    return from && to ? std::optional(EndColumns(*from, *to)) : std::nullopt;
}

std::optional<EndColumns> paired_headings(const std::vector<std::string>& fields) {
    std::vector<std::size_t> ends;
    for (std::size_t column = 0; column < fields.size(); ++column) {
        if (names_an_end(fields[column])) {
            ends.push_back(column);
        }
    }
    return ends.size() == 2 ? std::optional(EndColumns(ends[0], ends[1])) : std::nullopt;
}

bool names_a_port(const std::string& heading) {
    const std::string lower = lowercase(heading);
    return std::ranges::any_of(
        std::array{"port", "interface", "intf", "iface"},
        [&](const char* word) { return lower.find(word) != std::string::npos; });
}

std::vector<std::optional<std::size_t>> unit_columns(const std::vector<std::string>& headings,
                                                     EndColumns ends) {
    std::vector<std::optional<std::size_t>> units(headings.size());
    std::map<std::string, std::size_t> by_heading;
    for (std::size_t column = 0; column < headings.size(); ++column) {
        by_heading.emplace(squeezed_heading(headings[column]), column);
    }
    // A bare "unit" goes with the nearest column before it that lacks one, a delay or a rate first.
    std::optional<std::size_t> open;
    for (std::size_t column = 0; column < headings.size(); ++column) {
        std::string owner = squeezed_heading(headings[column]);
        if (!take_affix(owner, {"units", "unit"})) {
            const bool lacks_unit = column != ends.first && column != ends.second &&
                                    unit_in_name(headings[column]).empty();
            if (lacks_unit &&
                (!open || names_a_measure(headings[column]) || !names_a_measure(headings[*open]))) {
                open = column;
            }
        } else if (!owner.empty() && by_heading.contains(owner)) {
            units[by_heading[owner]] = column;
            open = open == by_heading[owner] ? std::nullopt : open;
        } else if (owner.empty() && (open || column + 1 < headings.size())) {
            units[std::exchange(open, std::nullopt).value_or(column + 1)] = column;
        }
    }
    return units;
}

}  // namespace waypost
