// The topology.json of the P4 tutorials, and the p4app.json of p4-utils and p4app: hosts, switches,
// and links as lists. No command is run.
#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/json_file.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

using ParsedJson = nlohmann::json;

bool is_p4(std::string_view text) {
    const auto mentions = [&](const char* key) { return text.find(key) != std::string_view::npos; };
    if (!is_json(text) || !(mentions("\"switches\"") || mentions("\"targets\""))) {
        return false;
    }
    const JsonSurvey survey(text);
    const auto has = [&](const char* key) { return survey.keys.contains(key); };
    return !has("\"nodes\"") && ((has("\"switches\"") && has("\"links\"")) ||
                                 (has("\"topology\"") && mentions("\"switches\"")) ||
                                 (has("\"targets\"") && has("\"program\"")));
}

bool has_p4_links(const ParsedJson& object) {
    return object.contains("links") && object["links"].is_array();
}

// At the top, under "topology", or under one of the "targets".
const ParsedJson& p4_network(const ParsedJson& top, GraphBuilder& builder) {
    if (has_p4_links(top)) {
        return top;
    }
    if (top.contains("topology") && has_p4_links(top["topology"])) {
        return top["topology"];
    }
    if (!top.contains("targets")) {
        builder.fail(R"(expected an object with "hosts", "switches" and a list "links")");
    }
    const ParsedJson& targets = top["targets"];
    const auto count = std::count_if(targets.begin(), targets.end(), has_p4_links);
    if (count != 1) {
        builder.fail(count == 0 ? "no target of this p4app.json lists links; give the file that "
                                  "holds its topology"
                                : "several targets of this p4app.json list links; keep one");
    }
    return *std::find_if(targets.begin(), targets.end(), has_p4_links);
}

// As p4-utils writes them. A bare delay is in milliseconds, and null unsets a value.
void read_p4_settings(const ParsedJson& settings, GraphBuilder& builder) {
    for (const auto& [name, value] : settings.items()) {
        builder.fixed_attribute(name == "bw" ? "capacity" : name, text_of(value),
                                name == "bw" ? "Mbit/s" : (name == "delay" ? "ms" : ""));
    }
}

// What all links have unless they say otherwise: under "default", or as "default_bw".
ParsedJson p4_defaults(const ParsedJson& network) {
    ParsedJson defaults = ParsedJson::object();
    for (const std::string name : {"bw", "delay", "weight"}) {
        if (network.contains("default") && network["default"].contains(name)) {
            defaults[name] = network["default"][name];
        } else if (network.contains("default_" + name)) {
            defaults[name] = network["default_" + name];
        }
        if (defaults.contains(name)) {
            defaults[name] = text_of(defaults[name]).substr(0, max_name_bytes);
        }
    }
    return defaults;
}

// "s1-p3" is a port of s1.
Node end_of(const ParsedJson& end, const GraphBuilder& builder) {
    const std::string name = text_of(end);
    const std::size_t dash = name.rfind("-p");
    const bool has_port = builder.find(name) == no_node && dash != std::string::npos &&
                          parse_integer(name.substr(dash + 2));
    return builder.declared(has_port ? name.substr(0, dash) : name);
}

void read_link(const ParsedJson& link, ParsedJson settings, GraphBuilder& builder) {
    if (!link.is_array() || link.size() < 2) {
        builder.fail(fmt::format(R"(expected a link such as ["h1", "s1-p1"], found {})",
                                 excerpt(link.dump())));
    }
    if (link.size() > 2 && link[2].is_object()) {
        settings.update(link[2]);
    } else if (link.size() > 2) {
        settings.erase("delay");
        builder.fixed_attribute("delay", text_of(link[2]), "ms");
    }
    if (link.size() > 3) {
        settings["bw"] = link[3];
    }
    read_p4_settings(settings, builder);
    const Node from = end_of(link[0], builder);
    builder.link(from, end_of(link[1], builder));
}

void read_p4(std::string_view text, GraphBuilder& builder) {
    JsonFile file(text, builder);
    const ParsedJson& network = p4_network(file.top(), builder);
    for (const char* kind : {"hosts", "switches", "routers"}) {
        if (!network.contains(kind)) {
            continue;
        }
        const ParsedJson& nodes = network[kind];
        for (const auto& [key, value] : nodes.items()) {
            if (!nodes.is_object() && !(nodes.is_array() && value.is_string())) {
                builder.fail(fmt::format("expected an object or a list of names as \"{}\"", kind));
            }
            builder.declare({nodes.is_object() ? std::string(trimmed(key)) : text_of(value)});
        }
    }
    const ParsedJson defaults = p4_defaults(network);
    for (std::size_t index = 0; index < network["links"].size(); ++index) {
        read_link(&network == &file.top() ? file.element("links", index) : network["links"][index],
                  defaults, builder);
    }
}

}  // namespace

Format p4_format() {
    return {"p4", "The `topology.json` of the P4 tutorials, and `p4app.json`",
            "`delay`, `capacity`, and other settings", is_p4, read_p4};
}

}  // namespace waypost
