// A plan as JSON, a node to a line, so that even a large one is never a tree in memory.
#include <cmath>
#include <nlohmann/json.hpp>

#include "control/core/json.h"
#include "control/plan/plan_file.h"
#include "control/plan/structure.h"

namespace waypost {
namespace {

using Json = nlohmann::ordered_json;

Json cost_json(double cost) {
    return cost == std::floor(cost) && cost < 1e15 ? Json(static_cast<std::int64_t>(cost))
                                                   : Json(cost);
}

Json ports_json(const std::vector<Port>& ports) {
    Json list = Json::array();
    for (const Port port : ports) {
        list.push_back(port.value);
    }
    return list;
}

Json entry_json(const Routing& routing, const Entry& entry) {
    Json json;
    json["from"] = entry.from.value;
    const Action& action = entry.action;
    switch (action.verb) {
        case Verb::send:
            json["port"] = action.value;
            break;
        case Verb::spread:
            json["port"] = routing.groups[action.value].front().value;
            json["ports"] = ports_json(routing.groups[action.value]);
            break;
        case Verb::header_port:
            json["port_in_word"] = action.word;
            break;
        case Verb::across:
            json["across"] = ports_json(routing.groups[action.value]);
            break;
        case Verb::descend:
            json["subtable"] = action.value;
            json["word"] = action.word;
            break;
        case Verb::rewrite:
            json["rewrite"] = action.value;
            break;
        case Verb::drop:
            json["drop"] = true;
            break;
    }
    return json;
}

Json table_json(const Routing& routing, const Table& table) {
    Json list = Json::array();
    for (const Entry& entry : table) {
        list.push_back(entry_json(routing, entry));
    }
    return list;
}

void add_tables(Json& json, const Routing& routing) {
    json["table"] = table_json(routing, routing.table);
    for (const PrefixEntry& entry : routing.prefixes) {
        json["table"].push_back({{"prefix", entry.prefix}, {"port", entry.port.value}});
    }
    for (const Table& subtable : routing.subtables) {
        json["subtables"].push_back(table_json(routing, subtable));
    }
    for (const Rewrite& rewrite : routing.rewrites) {
        json["rewrites"].push_back({{"pop", rewrite.pop}, {"push", rewrite.push}});
        if (rewrite.port != no_port) {
            json["rewrites"].back()["port"] = rewrite.port.value;
        }
    }
}

Json detour_json(const Detour& detour) {
    Json json = {{"port", detour.first.value}, {"links", detour.links}, {"turns", Json::array()}};
    for (const DetourTurn& turn : detour.turns) {
        json["turns"].push_back({{"port", turn.port.value}, {"may_leave", turn.may_leave}});
    }
    return json;
}

Json node_json(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    Json json;
    json["id"] = plan.graph.id(node);
    json["name"] = plan.graph.name(node);
    if (const std::optional<Position>& position = plan.graph.identity(node).position) {
        json["position"] = {position->x, position->y};
    }
    json["address"] = uses_bits(plan.kind) ? Json(routing.bits) : Json(routing.address.value);
    if (!routing.tail.empty()) {
        json["tail"] = routing.tail;
    }
    if (!routing.former_bits.empty()) {
        json["former_addresses"] = routing.former_bits;
    }
    Json ports = Json::array();
    for (const Link& link : plan.graph.links(node)) {
        ports.push_back({{"port", ports.size() + 1},
                         {"to", plan.graph.id(link.to)},
                         {"cost", cost_json(link.cost)}});
        if (plan.is_protected() && plan.detours[node][ports.size() - 1].first != no_port) {
            ports.back()["detour"] = detour_json(plan.detours[node][ports.size() - 1]);
        }
        for (const LinkAttribute& attribute : plan.graph.link_attributes().measured) {
            if (const std::optional<double> value = attribute.between(node, link.to)) {
                ports.back()["values"][attribute.name] = cost_json(*value);
            }
        }
    }
    json["ports"] = std::move(ports);
    add_tables(json, routing);
    return json;
}

}  // namespace

std::string plan_to_json(const Plan& plan, std::optional<Node> only) {
    Json head = {{"format", "waypost-plan"},
                 {"version", version_needed(plan)},
                 {"scheme", plan.scheme},
                 {"kind", kind_name(plan.kind)}};
    if (plan.kind == Kind::legs) {
        head["key_word"] = plan.key_word;
    }
    if (!plan.settings.empty()) {
        head["settings"] = plan.settings;
    }
    if (!plan.memory.empty() && !only) {
        head["memory"] = plan.memory;
    }
    if (plan.graph.is_drawing()) {
        head["positions"] = "drawing";
    }
    for (const LinkAttribute& attribute : plan.graph.link_attributes().measured) {
        Json& json = head["link_attributes"].emplace_back();
        json["name"] = attribute.name;
        json["unit"] = attribute.measure == Measure::delay ? "s" : "bit/s";
        if (!attribute.flaw.empty()) {
            json["flaw"] = attribute.flaw;
        }
    }
    std::string text = json_text(head);
    text.back() = ',';
    text += "\"nodes\":[";
    for (const Node node : plan.graph.nodes()) {
        if (only.value_or(node) == node) {
            text += "\n" + json_text(node_json(plan, node)) + ",";
        }
    }
    text.back() = '\n';
    return text + "]}\n";
}

}  // namespace waypost
