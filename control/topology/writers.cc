#include "control/topology/writers.h"

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>
#include <sstream>

#include "control/core/error.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/topology/components.h"
#include "control/topology/decimals.h"
#include "control/topology/load.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

struct Edge {
    Node from;
    Node to;
    double cost;
};

// In an order that gives each node its ports again, if there is one: a link is listed when it is
// the next at both its ends. Only a plan written by hand can have links left over.
std::vector<Edge> edges_of(const Graph& graph) {
    std::vector<Edge> edges;
    NodeMap<std::uint32_t> listed(graph.size());
    std::vector<Node> waiting = all_nodes(graph);
    for (std::size_t next = 0; next < waiting.size(); ++next) {
        const Node node = waiting[next];
        while (listed[node] < graph.degree(node)) {
            const Link& link = graph.links(node)[listed[node]];
            if (listed[link.to] + 1 != link.back.value) {
                break;
            }
            edges.push_back({std::min(node, link.to), std::max(node, link.to), link.cost});
            ++listed[node];
            ++listed[link.to];
            waiting.push_back(link.to);
        }
    }
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node).subspan(listed[node])) {
            if (node < link.to) {
                edges.push_back({node, link.to, link.cost});
            }
        }
    }
    return edges;
}

// Each of a link's delays and rates, by name, exactly and with its unit.
std::vector<std::pair<std::string, std::string>> values_of(const Graph& graph, const Edge& edge) {
    std::vector<std::pair<std::string, std::string>> values;
    for (const LinkAttribute& attribute : graph.link_attributes().measured) {
        const std::string name = lowercase(attribute.name);
        const std::optional<double> value = attribute.between(edge.from, edge.to);
        if (value && name != "cost" && name != "source" && name != "target" && name != "key") {
            const char* unit = attribute.measure == Measure::delay ? "s" : "bit/s";
            values.emplace_back(attribute.name, fmt::format("{}{}", *value, unit));
        }
    }
    return values;
}

const std::string& plain(const std::string& name) {
    if (printable(name) != name) {
        throw InputError(
            "the name '{}' has control characters, which only JSON can hold; use --to json",
            printable(excerpt(name)));
    }
    return name;
}

// Each of the `special` characters gets `escape` in front.
std::string in_quotes(const std::string& name, std::string_view special, char escape) {
    std::string quoted = "\"";
    for (const char symbol : plain(name)) {
        quoted.append(special.find(symbol) == std::string_view::npos ? 0 : 1, escape)
            .push_back(symbol);
    }
    return quoted + '"';
}

Written write_graphml(const Graph& graph, bool costs) {
    pugi::xml_document document;
    pugi::xml_node root = document.append_child("graphml");
    root.append_attribute("xmlns") = "http://graphml.graphdrawing.org/xmlns";
    for (const std::string name : {"label", "x", "y", "cost"}) {
        pugi::xml_node key = root.append_child("key");
        key.append_attribute("id") = name.c_str();
        key.append_attribute("for") = name == "cost" ? "edge" : "node";
        key.append_attribute("attr.name") = name.c_str();
        key.append_attribute("attr.type") = name == "label" ? "string" : "double";
    }
    for (const LinkAttribute& attribute : graph.link_attributes().measured) {
        pugi::xml_node key = root.append_child("key");
        key.append_attribute("id") = ("link." + plain(attribute.name)).c_str();
        key.append_attribute("for") = "edge";
        key.append_attribute("attr.name") = attribute.name.c_str();
        key.append_attribute("attr.type") = "string";
    }
    pugi::xml_node body = root.append_child("graph");
    body.append_attribute("edgedefault") = "undirected";
    const auto add_data = [](pugi::xml_node owner, const char* key, const auto& value) {
        pugi::xml_node data = owner.append_child("data");
        data.append_attribute("key") = key;
        data.text() = fmt::format("{}", value).c_str();
    };
    for (const Node node : graph.nodes()) {
        const Identity& identity = graph.identity(node);
        pugi::xml_node element = body.append_child("node");
        element.append_attribute("id") = plain(identity.id).c_str();
        if (!identity.name.empty()) {
            add_data(element, "label", plain(identity.name));
        }
        if (identity.position) {
            add_data(element, "x", identity.position->x);
            add_data(element, "y", identity.position->y);
        }
    }
    for (const Edge& edge : edges_of(graph)) {
        pugi::xml_node element = body.append_child("edge");
        element.append_attribute("source") = graph.id(edge.from).c_str();
        element.append_attribute("target") = graph.id(edge.to).c_str();
        if (costs) {
            add_data(element, "cost", edge.cost);
        }
        for (const auto& [name, value] : values_of(graph, edge)) {
            add_data(element, ("link." + name).c_str(), value);
        }
    }
    std::ostringstream text;
    document.save(text, "  ");
    return {std::move(text).str()};
}

Written write_json(const Graph& graph, bool costs) {
    std::vector<std::string> nodes;
    for (const Node node : graph.nodes()) {
        const Identity& identity = graph.identity(node);
        nlohmann::ordered_json element = {{"id", identity.id}};
        if (!identity.name.empty()) {
            element["name"] = identity.name;
        }
        if (identity.position) {
            element["pos"] = {identity.position->x, identity.position->y};
        }
        nodes.push_back(json_text(element));
    }
    std::vector<std::string> edges;
    for (const Edge& edge : edges_of(graph)) {
        nlohmann::ordered_json element = {{"source", graph.id(edge.from)},
                                          {"target", graph.id(edge.to)}};
        if (costs) {
            element["cost"] = edge.cost;
        }
        for (const auto& [name, value] : values_of(graph, edge)) {
            element[name] = value;
        }
        edges.push_back(json_text(element));
    }
    return {
        fmt::format("{{\"directed\": false, \"multigraph\": false, \"graph\": {{}},\n"
                    " \"nodes\": [\n  {}],\n \"edges\": [\n  {}]}}\n",
                    joined(nodes, ",\n  "), joined(edges, ",\n  "))};
}

// DOT keeps a backslash in an id as it is, unless a quote follows.
std::string dot_id(const std::string& id) {
    if (id.ends_with('\\') || id.find("\\\"") != std::string::npos || id.starts_with('%')) {
        throw InputError("DOT cannot express the id '{}'; use --to graphml or --to json",
                         excerpt(id));
    }
    return in_quotes(id, "\"", '\\');
}

Written write_dot(const Graph& graph, bool costs) {
    std::string text = "graph {\n";
    for (const Node node : graph.nodes()) {
        const Identity& identity = graph.identity(node);
        std::vector<std::string> attributes;
        if (!identity.name.empty()) {
            std::string label;
            for (const char symbol : identity.name) {
                label += symbol == '&' ? "&amp;" : std::string(1, symbol);
            }
            attributes.push_back("label=" + in_quotes(label, "\"\\", '\\'));
        }
        if (identity.position) {
            attributes.push_back(
                fmt::format("pos=\"{},{}\"", identity.position->x, identity.position->y));
        }
        text += fmt::format("  {}{};\n", dot_id(identity.id),
                            attributes.empty() ? "" : " [" + joined(attributes) + "]");
    }
    for (const Edge& edge : edges_of(graph)) {
        std::vector<std::string> attributes;
        if (costs) {
            attributes.push_back(fmt::format("cost=\"{}\"", edge.cost));
        }
        for (const auto& [name, value] : values_of(graph, edge)) {
            attributes.push_back(fmt::format("{}=\"{}\"", dot_id(name), value));
        }
        text +=
            fmt::format("  {} -- {}{};\n", dot_id(graph.id(edge.from)), dot_id(graph.id(edge.to)),
                        attributes.empty() ? "" : " [" + joined(attributes) + "]");
    }
    return {text + "}\n"};
}

// An edge list has no syntax of its own, so a link between nodes called "from" and "to" would pass
// for a header.
void require_readable(const std::string& text, const Graph& graph, bool costs) {
    const auto links_read = [&]() -> std::size_t {
        try {
            return parse_topology(text, "", {.cost = costs ? "cost" : ""}).graph.link_count();
        } catch (const InputError&) {
            return 0;
        }
    };
    if (links_read() != graph.link_count()) {
        throw InputError(
            "these ids would be misread in an edge list; use --to graphml or --to json");
    }
}

// Programs that read plain edge lists skip a header only if it is a comment.
template <char Delimiter, bool HeaderAsComment = false>
Written write_rows(const Graph& graph, bool costs) {
    const auto field = [&](Node node) {
        const std::string& id = plain(graph.id(node));
        // Spreadsheets open the files with a header, and leave a number as it is.
        if (is_formula(id) && (id.starts_with('\'') || (!HeaderAsComment && !is_decimal(id)))) {
            return in_quotes("'" + id, "\"", '"');
        }
        return id.find_first_of(" ,;|\"'#%/") == std::string::npos ? id : in_quotes(id, "\"", '"');
    };
    const std::string gap(1, Delimiter);
    Written written = {(HeaderAsComment ? "# source" : "source") + gap + "target" +
                       (costs ? gap + "cost\n" : "\n")};
    for (const Edge& edge : edges_of(graph)) {
        written.text += field(edge.from) + gap + field(edge.to) +
                        (costs ? fmt::format("{}{}\n", gap, edge.cost) : "\n");
    }
    require_readable(written.text, graph, costs);
    std::size_t isolated = 0;
    bool described = false;
    for (const Node node : graph.nodes()) {
        isolated += graph.degree(node) == 0 ? 1 : 0;
        described =
            described || graph.name(node) != graph.id(node) || graph.identity(node).position;
    }
    if (isolated > 0) {
        written.notes.push_back("an edge list leaves out " + counted(isolated, "node") +
                                " without links");
    }
    if (described) {
        written.notes.emplace_back("an edge list holds ids only, not names or positions");
    }
    if (!graph.link_attributes().measured.empty()) {
        written.notes.emplace_back(
            "the links' delays and rates are left out; --to graphml keeps them");
    }
    return written;
}

struct OutputFormat {
    std::string_view name;
    std::string_view extensions;
    Written (*write)(const Graph&, bool costs);
};

constexpr OutputFormat formats[] = {
    {"graphml", ".graphml .xml ", write_graphml},
    {"json", ".json ", write_json},
    {"dot", ".dot .gv ", write_dot},
    {"edges", ".edges .edgelist .txt ", write_rows<'\t', true>},
    {"csv", ".csv ", write_rows<','>},
    {"tsv", ".tsv ", write_rows<'\t'>},
};

}  // namespace

std::vector<std::string> output_formats() {
    std::vector<std::string> names;
    for (const OutputFormat& format : formats) {
        names.emplace_back(format.name);
    }
    return names;
}

std::string format_of_extension(const std::string& path) {
    const std::string extension = lowercase(std::filesystem::path(path).extension().string());
    for (const OutputFormat& format : formats) {
        if (!extension.empty() &&
            format.extensions.find(extension + " ") != std::string_view::npos) {
            return std::string(format.name);
        }
    }
    return "";
}

Written write_topology(const Graph& graph, const std::string& format, bool costs) {
    const OutputFormat* found = std::ranges::find(formats, format, &OutputFormat::name);
    if (found == std::end(formats)) {
        throw InputError("cannot write '{}'; the formats are {}", format, joined(output_formats()));
    }
    return found->write(graph, costs);
}

}  // namespace waypost
