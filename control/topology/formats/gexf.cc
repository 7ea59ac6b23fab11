// GEXF, as Gephi and NetworkX write it. A dynamic graph is read with all that it ever holds.
#include <map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/attributes.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/xml.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

class GexfReader {
public:
    GexfReader(std::string_view text, GraphBuilder& builder)
        : file_(text, builder, "gexf"), builder_(builder) {}

    void read() {
        const std::vector<pugi::xml_node> graphs = children_named(file_.root(), "graph");
        if (graphs.size() != 1) {
            file_.at(graphs.empty() ? file_.root() : graphs[1]).fail("expected one <graph>");
        }
        for (const pugi::xml_node list : children_named(graphs.front(), "attributes")) {
            read_declarations(list);
        }
        // A node may hold nodes and edges of its own.
        std::vector<pugi::xml_node> owners = graphs;
        for (std::size_t next = 0; next < owners.size(); ++next) {
            for (const pugi::xml_node node : items_of(owners[next], "nodes", "node")) {
                read_node(node);
                owners.push_back(node);
            }
        }
        for (const pugi::xml_node owner : owners) {
            for (const pugi::xml_node edge : items_of(owner, "edges", "edge")) {
                read_edge(edge);
            }
        }
    }

private:
    using Titles = std::map<std::string_view, std::string_view>;  // by id

    std::vector<pugi::xml_node> items_of(pugi::xml_node owner, const char* list, const char* item) {
        std::vector<pugi::xml_node> items;
        for (const pugi::xml_node block : children_named(owner, list)) {
            const std::vector<pugi::xml_node> found = children_named(block, item);
            if (const pugi::xml_attribute count = block.attribute("count");
                count && local_name(owner) == "graph") {
                builder_.compare_count(count.as_ullong(), found.size(), item);
            }
            items.insert(items.end(), found.begin(), found.end());
        }
        return items;
    }

    void read_declarations(pugi::xml_node list) {
        const bool of_edges = std::string_view(list.attribute("class").value()) == "edge";
        for (const pugi::xml_node attribute : children_named(list, "attribute")) {
            const char* id = attribute.attribute("id").value();
            const char* title = attribute.attribute("title").as_string(id);
            (of_edges ? edge_titles_ : node_titles_)[id] = title;
            const pugi::xml_node fallback = child_named(attribute, "default");
            if (of_edges && fallback && edge_defaults_.size() < max_link_attributes) {
                edge_defaults_[excerpt(lowercase(title))] = excerpt(fallback.text().get());
            }
        }
    }

    static void add_values(pugi::xml_node element, const Titles& titles, Attributes& values) {
        for (const pugi::xml_node value :
             children_named(child_named(element, "attvalues"), "attvalue")) {
            const char* id = value.attribute("for").as_string(value.attribute("id").value());
            const auto title = titles.find(id);
            values[lowercase(excerpt(title == titles.end() ? id : title->second))] =
                value.attribute("value").value();
        }
    }

    void read_node(pugi::xml_node node) {
        Attributes values = {{"label", node.attribute("label").value()}};
        add_values(node, node_titles_, values);
        Identity identity =
            identity_from(std::string(trimmed(node.attribute("id").value())), values);
        const pugi::xml_node drawn = child_named(node, "position");
        if (!identity.position && drawn) {
            identity.position = {drawn.attribute("x").as_double(),
                                 drawn.attribute("y").as_double()};
            builder_.positions_are_drawing();
        }
        file_.at(node).declare(std::move(identity));
    }

    void read_edge(pugi::xml_node edge) {
        file_.at(edge);
        if (!edge.attribute("source") || !edge.attribute("target")) {
            builder_.fail("expected `source` and `target` on an <edge>");
        }
        Attributes values = edge_defaults_;
        values["weight"] = edge.attribute("weight").as_string("1");
        add_values(edge, edge_titles_, values);
        for (const auto& [name, value] : values) {
            builder_.attribute(name, value);
        }
        const Node from = builder_.declared(trimmed(edge.attribute("source").value()));
        builder_.link(from, builder_.declared(trimmed(edge.attribute("target").value())));
    }

    XmlFile file_;
    GraphBuilder& builder_;
    Titles node_titles_;
    Titles edge_titles_;
    Attributes edge_defaults_;
};

}  // namespace

Format gexf_format() {
    return {"gexf", "GEXF from Gephi or NetworkX, of any version", "`weight`, and the file's own",
            [](std::string_view text) { return xml_root_of(text) == "gexf"; },
            [](std::string_view text, GraphBuilder& builder) { GexfReader(text, builder).read(); }};
}

}  // namespace waypost
