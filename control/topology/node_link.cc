// Node-link JSON, as NetworkX and D3 write it: a list of nodes, and one of links or edges.
#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "control/core/error.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/topology/attributes.h"
#include "control/topology/readers.h"

namespace waypost {
namespace {

using Json = nlohmann::json;

// What the JSON library does not do, in one pass before it.
struct Survey {
    explicit Survey(std::string_view original) {
        std::size_t depth = 0;
        std::string_view last_string;
        std::vector<std::size_t>* list = nullptr;
        for (std::size_t index = 0; index < original.size();) {
            const std::string_view rest = original.substr(index);
            std::string_view token = rest.substr(0, 1);
            if (token == "\"") {
                token = last_string = string_at(rest);
            } else if (token == "{" || token == "[") {
                if (++depth == 2) {
                    list = &offsets[std::string(last_string)];
                } else if (depth == 3 && list != nullptr) {
                    list->push_back(index);
                }
            } else if (token == "}" || token == "]") {
                --depth;
            } else if (token == ":" && depth == 1 && !keys.insert(last_string).second) {
                repeated_key = last_string;
            }
            // Python writes these, though JSON has no such numbers. As strings they do no harm.
            bool is_special = false;
            for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
                if (rest.starts_with(word)) {
                    token = word;
                    is_special = true;
                }
            }
            text += is_special ? fmt::format("\"{}\"", token) : token;
            index += token.size();
        }
    }

    static std::string_view string_at(std::string_view rest) {
        std::size_t end = 1;
        while (end < rest.size() && rest[end] != '"') {
            end += rest[end] == '\\' ? 2 : 1;
        }
        return rest.substr(0, end + 1);
    }

    std::string text;
    // Where the elements of each outermost list start, by its key in quotes.
    std::map<std::string, std::vector<std::size_t>> offsets;
    std::set<std::string_view> keys;
    std::string_view repeated_key;
};

// NetworkX allows any value as a node, such as the pair [0, 1].
std::string text_of(const Json& value) {
    if (value.is_string()) {
        return std::string(trimmed(value.get_ref<const std::string&>()));
    }
    // Python takes 1.0 for 1.
    return value.is_number_float() ? fmt::format("{}", value.get<double>())
                                   : (value.is_null() ? "" : value.dump());
}

class NodeLinkReader {
public:
    NodeLinkReader(std::string_view text, GraphBuilder& builder)
        : text_(text), builder_(builder), survey_(text) {
        try {
            document_ = parse_json(std::exchange(survey_.text, {}));
        } catch (const InputError& error) {
            builder.fail(error.what());
        }
        if (!survey_.repeated_key.empty()) {
            builder.fail(
                fmt::format("expected one {}, found a second", excerpt(survey_.repeated_key)));
        }
    }

    void read() {
        if (!has_list("nodes") || has_list("links") == has_list("edges")) {
            builder_.fail(
                "expected an object with a list \"nodes\" and either a list \"links\" or a list "
                "\"edges\", as NetworkX's node_link_data makes, or a plan with \"format\": "
                "\"waypost-plan\"");
        }
        const std::string links = has_list("links") ? "links" : "edges";
        choose_how_links_name_nodes(document_[links]);
        for (std::size_t index = 0; index < document_["nodes"].size(); ++index) {
            read_node(element("nodes", index), index);
        }
        for (std::size_t index = 0; index < document_[links].size(); ++index) {
            read_link(element(links, index));
        }
    }

private:
    bool has_list(const char* key) const {
        return document_.contains(key) && document_[key].is_array();
    }

    const Json& element(const std::string& list, std::size_t index) {
        const Json& found = document_[list][index];
        const std::vector<std::size_t>& offsets = survey_.offsets["\"" + list + "\""];
        if (!offsets.empty()) {
            builder_.at_offset(text_, offsets[std::min(index, offsets.size() - 1)]);
        }
        if (!found.is_object()) {
            builder_.fail(fmt::format("expected an object as element {} of \"{}\", found {}",
                                      index + 1, list, excerpt(found.dump())));
        }
        return found;
    }

    // D3 and early NetworkX name a link's ends by their positions in the list of nodes. That is
    // certain only where the ends are numbers and no id is one.
    void choose_how_links_name_nodes(const Json& links) {
        const Json& nodes = document_["nodes"];
        const auto has_id = [](const Json& node) { return node.contains("id"); };
        const bool numbered_ends =
            !links.empty() && std::ranges::all_of(links, [](const Json& link) {
                return link.contains("source") && link["source"].is_number_unsigned();
            });
        if (std::none_of(nodes.begin(), nodes.end(), has_id)) {
            id_key_ = numbered_ends ? "" : "name";
            return;
        }
        by_position_ = numbered_ends && std::ranges::none_of(nodes, [&](const Json& node) {
                           return has_id(node) && parse_real(text_of(node["id"]));
                       });
        if (by_position_) {
            builder_.note("no id is a number, so the ends of links are read as positions from 0");
        }
    }

    void read_node(const Json& node, std::size_t index) {
        Attributes attributes;
        for (const auto& [key, value] : node.items()) {
            if (key == "pos" && value.is_array() && value.size() >= 2) {
                attributes["x"] = text_of(value[0]);
                attributes["y"] = text_of(value[1]);
            } else if (value.is_primitive()) {
                attributes[lowercase(key)] = text_of(value);
            }
        }
        const std::string id =
            id_key_.empty() ? std::to_string(index) : text_of(node.value(id_key_, Json()));
        builder_.declare(identity_from(id, std::move(attributes)));
    }

    Node end_of(const Json& link, const char* key) const {
        if (!link.contains(key)) {
            builder_.fail(fmt::format("expected \"{}\" in a link", key));
        }
        const Json& end = link[key];
        if (by_position_ && end.is_number_unsigned() &&
            end.get<std::size_t>() < document_["nodes"].size()) {
            return Node(end.get<std::size_t>());
        }
        return builder_.declared(text_of(end));
    }

    void read_link(const Json& link) {
        for (const auto& [key, value] : link.items()) {
            if (key != "source" && key != "target") {
                builder_.attribute(key, text_of(value));
            }
        }
        const Node from = end_of(link, "source");
        builder_.link(from, end_of(link, "target"));
    }

    std::string_view text_;
    GraphBuilder& builder_;
    Survey survey_;
    Json document_;
    std::string id_key_ = "id";  // empty where a node's position is its id
    bool by_position_ = false;
};

}  // namespace

void read_node_link(std::string_view text, GraphBuilder& builder) {
    NodeLinkReader(text, builder).read();
}

}  // namespace waypost
