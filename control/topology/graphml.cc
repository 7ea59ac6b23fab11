// GraphML, as the Internet Topology Zoo, NetworkX, Gephi and yEd write it. pugixml never loads a
// DTD or expands an entity that one declares, so a file cannot reach another file or the network.
#include <map>
#include <pugixml.hpp>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/attributes.h"
#include "control/topology/limits.h"
#include "control/topology/readers.h"

namespace waypost {
namespace {

std::string_view local_name(pugi::xml_node element) {
    const std::string_view name = element.name();
    return name.substr(name.find(':') + 1);
}

pugi::xml_node child_named(pugi::xml_node parent, std::string_view name) {
    return parent.find_child([&](pugi::xml_node child) { return local_name(child) == name; });
}

class GraphmlReader {
public:
    GraphmlReader(std::string_view text, GraphBuilder& builder) : text_(text), builder_(builder) {}

    void read() {
        const pugi::xml_node root = parse();
        pugi::xml_node graph;
        for (const pugi::xml_node child : root.children()) {
            if (local_name(child) == "key") {
                read_key(child);
            } else if (local_name(child) == "graph") {
                if (graph) {
                    fail(child, "expected one <graph>, found a second; give each its own file");
                }
                graph = child;
            }
        }
        for (const pugi::xml_node edge : read_nodes(graph)) {
            read_edge(edge);
        }
    }

private:
    [[noreturn]] void fail(pugi::xml_node element, const std::string& complaint) {
        builder_.at_offset(text_, element.offset_debug());
        builder_.fail(complaint);
    }

    pugi::xml_node parse() {
        const pugi::xml_parse_result parsed =
            document_.load_buffer(text_.data(), text_.size(),
                                  pugi::parse_default | pugi::parse_doctype, pugi::encoding_utf8);
        if (!parsed) {
            builder_.at_offset(text_, parsed.offset);
            builder_.fail("expected well-formed XML: " + lowercase(parsed.description()));
        }
        const pugi::xml_node root = document_.document_element();
        for (const pugi::xml_node child : document_.children()) {
            if (child.type() == pugi::node_doctype &&
                std::string_view(child.value()).find("<!ENTITY") != std::string_view::npos) {
                fail(child, "declared XML entities are never expanded; write their text in place");
            }
            if (child.type() == pugi::node_element && child != root) {
                fail(child, "expected the end of the file after the first document");
            }
        }
        if (local_name(root) != "graphml") {
            fail(root, fmt::format("expected <graphml>, found <{}>", excerpt(root.name())));
        }
        return root;
    }

    void read_key(pugi::xml_node key) {
        const std::string_view id = key.attribute("id").value();
        const std::string_view name = key.attribute("attr.name").as_string(id.data());
        key_names_[id] = name;
        const std::string_view domain = key.attribute("for").as_string("all");
        if (domain != "edge" && domain != "all") {
            return;
        }
        const bool has_room = builder_.is_cost(name) || defaults_.size() < max_link_attributes;
        if (const pugi::xml_node fallback = child_named(key, "default"); fallback && has_room) {
            defaults_[name] = fallback.text().get();
        }
    }

    std::string_view attribute_name(pugi::xml_node data) const {
        const std::string_view key = data.attribute("key").value();
        const auto found = key_names_.find(key);
        return found == key_names_.end() ? key : found->second;
    }

    Identity identity_of(pugi::xml_node node) const {
        Attributes values;
        for (const pugi::xml_node data : node.children()) {
            if (local_name(data) != "data") {
                continue;
            }
            values[lowercase(attribute_name(data))] = trimmed(data.text().get());
            // yEd keeps both inside the node's shape.
            if (const pugi::xml_node label = child_named(data.first_child(), "NodeLabel")) {
                values.emplace("label", label.text().get());
            }
            if (const pugi::xml_node geometry = child_named(data.first_child(), "Geometry")) {
                values.emplace("x", geometry.attribute("x").value());
                values.emplace("y", geometry.attribute("y").value());
            }
        }
        return identity_from(std::string(trimmed(node.attribute("id").value())), std::move(values));
    }

    // Returns the edges, which may come before their nodes. Nested graphs are flattened.
    std::vector<pugi::xml_node> read_nodes(pugi::xml_node graph) {
        std::vector<pugi::xml_node> edges;
        std::vector<pugi::xml_node> pending = {graph.first_child()};
        while (!pending.empty()) {
            const pugi::xml_node element = pending.back();
            if (!element) {
                pending.pop_back();
                continue;
            }
            pending.back() = element.next_sibling();
            if (local_name(element) == "node") {
                builder_.at_offset(text_, element.offset_debug());
                builder_.declare(identity_of(element));
                if (pending.size() > max_nesting) {
                    fail(element, fmt::format("nested deeper than the limit of {}", max_nesting));
                }
                pending.push_back(child_named(element, "graph").first_child());
            } else if (local_name(element) == "edge") {
                edges.push_back(element);
            } else if (local_name(element) == "hyperedge") {
                fail(element, "a <hyperedge> is not a link; replace it by a node and its edges");
            }
        }
        return edges;
    }

    void read_edge(pugi::xml_node edge) {
        builder_.at_offset(text_, edge.offset_debug());
        if (!edge.attribute("source") || !edge.attribute("target")) {
            builder_.fail("expected `source` and `target` on an <edge>");
        }
        std::set<std::string_view> given;
        for (const pugi::xml_node data : edge.children()) {
            if (local_name(data) == "data") {
                given.insert(attribute_name(data));
                builder_.attribute(attribute_name(data), data.text().get());
            }
        }
        for (const auto& [name, text] : defaults_) {
            if (!given.contains(name)) {
                builder_.attribute(name, text);
            }
        }
        const Node from = builder_.declared(trimmed(edge.attribute("source").value()));
        builder_.link(from, builder_.declared(trimmed(edge.attribute("target").value())));
    }

    std::string_view text_;
    GraphBuilder& builder_;
    pugi::xml_document document_;
    std::map<std::string_view, std::string_view> key_names_;
    std::map<std::string_view, std::string_view> defaults_;  // of edges, by name
};

}  // namespace

void read_graphml(std::string_view text, GraphBuilder& builder) {
    GraphmlReader(text, builder).read();
}

}  // namespace waypost
