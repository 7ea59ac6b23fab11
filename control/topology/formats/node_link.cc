// Node-link JSON, as NetworkX and D3 write it: a list of nodes, and one of links or edges.
#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/attributes.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/json_file.h"

namespace waypost {
namespace {

using ParsedJson = nlohmann::json;

class NodeLinkReader {
public:
    NodeLinkReader(std::string_view text, GraphBuilder& builder)
        : builder_(builder), file_(text, builder), document_(file_.top()) {}

    void read() {
        if (!file_.has_list("nodes") && document_.contains("elements")) {
            read_cytoscape(document_["elements"]);
            return;
        }
        if (document_.is_array() && !document_.empty() && document_[0].contains("data")) {
            read_cytoscape(document_);
            return;
        }
        if (!file_.has_list("nodes") || file_.has_list("links") == file_.has_list("edges")) {
            builder_.fail(
                "expected an object with a list \"nodes\" and either a list \"links\" or a list "
                "\"edges\", as NetworkX's node_link_data makes, or a plan with \"format\": "
                "\"waypost-plan\"");
        }
        const std::string links = file_.has_list("links") ? "links" : "edges";
        choose_how_links_name_nodes(document_[links]);
        for (std::size_t index = 0; index < document_["nodes"].size(); ++index) {
            const ParsedJson& node = element("nodes", index);
            inner_ == nullptr ? read_node(node, index) : read_node(flattened(node, inner_), index);
        }
        for (std::size_t index = 0; index < document_[links].size(); ++index) {
            const ParsedJson& link = element(links, index);
            inner_ == nullptr ? read_link(link) : read_link(flattened(link, inner_));
        }
    }

private:
    // Cytoscape has each element's values under "data", in one list or in "nodes" and "edges".
    void read_cytoscape(const ParsedJson& elements) {
        std::vector<const ParsedJson*> links;
        const auto read_element = [&](const ParsedJson& element) {
            if (!element.contains("data") || !element["data"].is_object()) {
                builder_.fail(
                    fmt::format("expected \"data\" in each of Cytoscape's elements, found {}",
                                excerpt(element.dump())));
            }
            const ParsedJson& data = element["data"];
            if (data.contains("source") && data.contains("target")) {
                links.push_back(&data);
            } else {
                read_node(data, 0);
            }
        };
        for (const ParsedJson& part : elements) {
            if (part.is_array()) {
                std::for_each(part.begin(), part.end(), read_element);
            } else {
                read_element(part);
            }
        }
        for (const ParsedJson* link : links) {
            read_link(*link);
        }
    }

    // Graphology, and Cytoscape's lists on their own, keep the values one level down.
    static ParsedJson flattened(const ParsedJson& element, const char* inner) {
        ParsedJson flat = element;
        if (element.contains(inner) && element[inner].is_object()) {
            flat.erase(inner);
            flat.insert(element[inner].begin(), element[inner].end());
        }
        return flat;
    }

    const ParsedJson& element(const std::string& list, std::size_t index) {
        const ParsedJson& found = file_.element(list, index);
        if (!found.is_object()) {
            builder_.fail(fmt::format("expected an object as element {} of \"{}\", found {}",
                                      index + 1, list, excerpt(found.dump())));
        }
        return found;
    }

    // D3 and early NetworkX name a link's ends by their positions in the list of nodes. That is
    // certain only where the ends are numbers and no id is one.
    void choose_how_links_name_nodes(const ParsedJson& links) {
        const ParsedJson& nodes = document_["nodes"];
        const auto has_id = [](const ParsedJson& node) { return node.contains("id"); };
        const bool numbered_ends =
            !links.empty() && std::ranges::all_of(links, [](const ParsedJson& link) {
                return link.contains("source") && link["source"].is_number_unsigned();
            });
        if (std::none_of(nodes.begin(), nodes.end(), has_id)) {
            id_key_ = numbered_ends ? "" : "name";
            const auto all_have = [&](const char* key) {
                return std::all_of(nodes.begin(), nodes.end(), [&](const ParsedJson& node) {
                    return node.contains(key) && !node.contains("name");
                });
            };
            if (all_have("key")) {
                id_key_ = "key";
                inner_ = "attributes";
            } else if (all_have("data") && !numbered_ends) {
                id_key_ = "id";
                inner_ = "data";
            }
            return;
        }
        by_position_ = numbered_ends && std::ranges::none_of(nodes, [&](const ParsedJson& node) {
                           return has_id(node) && parse_real(text_of(node["id"]));
                       });
        if (by_position_) {
            builder_.note("no id is a number, so the ends of links are read as positions from 0");
        }
    }

    void read_node(const ParsedJson& node, std::size_t index) {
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
            id_key_.empty() ? std::to_string(index) : text_of(node.value(id_key_, ParsedJson()));
        builder_.declare(identity_from(id, std::move(attributes)));
    }

    Node end_of(const ParsedJson& link, const char* key) const {
        if (!link.contains(key)) {
            builder_.fail(fmt::format("expected \"{}\" in a link", key));
        }
        const ParsedJson& end = link[key];
        if (by_position_ && end.is_number_unsigned() &&
            end.get<std::size_t>() < document_["nodes"].size()) {
            return Node(end.get<std::size_t>());
        }
        return builder_.declared(text_of(end));
    }

    void read_link(const ParsedJson& link) {
        for (const auto& [key, value] : link.items()) {
            if (key != "source" && key != "target") {
                builder_.attribute(key, text_of(value));
            }
        }
        const Node from = end_of(link, "source");
        builder_.link(from, end_of(link, "target"));
    }

    GraphBuilder& builder_;
    JsonFile file_;
    const ParsedJson& document_;
    std::string id_key_ = "id";    // empty where a node's position is its id
    const char* inner_ = nullptr;  // the key under which an element has its values
    bool by_position_ = false;
};

}  // namespace

Format node_link_format() {
    return {"json", "Node-link JSON from NetworkX, D3, Cytoscape or graphology", "the file's own",
            is_json, [](std::string_view text, GraphBuilder& builder) {
                NodeLinkReader(text, builder).read();
            }};
}

}  // namespace waypost
