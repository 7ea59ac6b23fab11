#include "control/topology/lookalikes.h"

#include <fmt/core.h>
#include <unicode/bytestream.h>
#include <unicode/normalizer2.h>

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "control/core/text.h"

namespace waypost {
namespace {

std::string without_case(const std::string& id) {
    return lowercase(id.substr(0, id.size() - (id.ends_with(".0") ? 2 : 0)));
}

using Pair = std::optional<std::pair<std::string, std::string>>;

// Two ids with the same plain form.
Pair alike_ids(const Graph& graph, const std::function<Node(const std::string&)>& find,
               std::string (*plain_form)(const std::string&)) {
    std::unordered_map<std::string, Node> by_plain_id;
    for (const Node node : graph.nodes()) {
        const std::string plain = plain_form(graph.id(node));
        if (plain == graph.id(node)) {
            continue;
        }
        const Node exact = find(plain);
        const Node other =
            exact != no_node ? exact : by_plain_id.emplace(plain, node).first->second;
        if (other != node) {
            return std::pair(graph.id(other), graph.id(node));
        }
    }
    return std::nullopt;
}

// Names may repeat, so only those count that are spelled differently.
Pair alike_names(const Graph& graph) {
    std::unordered_map<std::string, std::string_view> by_plain_name;
    for (const Node node : graph.nodes()) {
        const std::string& name = graph.identity(node).name;
        if (std::string plain = normalized(name); plain != name) {
            by_plain_name.emplace(std::move(plain), name);
        }
    }
    for (const Node node : NodeRange(by_plain_name.empty() ? 0 : graph.size())) {
        const auto found = by_plain_name.find(normalized(graph.name(node)));
        if (found != by_plain_name.end() && found->second != graph.name(node)) {
            return std::pair(std::string(found->second), graph.name(node));
        }
    }
    return std::nullopt;
}

}  // namespace

std::string normalized(const std::string& text) {
    if (std::ranges::all_of(text, [](char symbol) { return (symbol & 0x80) == 0; })) {
        return text;
    }
    UErrorCode status = U_ZERO_ERROR;
    std::string result;
    icu::StringByteSink<std::string> sink(&result);
    if (const icu::Normalizer2* normalizer = icu::Normalizer2::getNFKCInstance(status)) {
        normalizer->normalizeUTF8(0, text, sink, nullptr, status);
    }
    return status <= U_ZERO_ERROR ? result : text;
}

std::vector<std::string> notes_on_lookalikes(const Graph& graph,
                                             const std::function<Node(const std::string&)>& find) {
    std::vector<std::string> notes;
    const auto add = [&](const Pair& pair, const char* difference) {
        if (pair) {
            notes.push_back(
                fmt::format("'{}' and '{}' are two nodes{}; spell them alike if they are one",
                            excerpt(pair->first), excerpt(pair->second), difference));
        }
    };
    add(alike_ids(graph, find, without_case), "");
    const Pair ids = alike_ids(graph, find, normalized);
    add(ids ? ids : alike_names(graph), " that differ only in Unicode normalization or width");
    return notes;
}

}  // namespace waypost
