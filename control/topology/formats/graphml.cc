// GraphML, as the Internet Topology Zoo, NetworkX, Gephi and yEd write it.
#include <map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/attributes.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/opening.h"
#include "control/topology/formats/xml.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

class GraphmlReader {
public:
    GraphmlReader(std::string_view text, GraphBuilder& builder)
        : file_(text, builder, "graphml"), builder_(builder) {}

    void read() {
        pugi::xml_node graph;
        for (const pugi::xml_node child : file_.root().children()) {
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
        file_.at(element).fail(complaint);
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
                file_.at(element).declare(identity_of(element));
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
        file_.at(edge);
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

    XmlFile file_;
    GraphBuilder& builder_;
    std::map<std::string_view, std::string_view> key_names_;
    std::map<std::string_view, std::string_view> defaults_;  // of edges, by name
};

}  // namespace

Format graphml_format() {
    return {
        "graphml", "GraphML from the Topology Zoo, NetworkX, Gephi or yEd", "the file's own",
        [](std::string_view text) { return opening_of(text).starts_with('<'); },
        [](std::string_view text, GraphBuilder& builder) { GraphmlReader(text, builder).read(); }};
}

}  // namespace waypost
