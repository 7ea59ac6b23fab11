#include "control/plan/describe.h"

#include <fmt/format.h>

#include "control/core/text.h"
#include "control/plan/structure.h"

namespace waypost {
namespace {

std::string bits_text(const Bits& bits) {
    return bits.empty() ? "ε" : bits;
}

std::string port_text(const Graph& graph, Node node, Port port) {
    return fmt::format("port {} to {}", port.value, graph.name(graph.link(node, port).to));
}

std::string action_text(const Plan& plan, Node node, const Action& action) {
    const Routing& routing = plan.nodes[node];
    switch (action.verb) {
        case Verb::send:
            return port_text(plan.graph, node, action.port());
        case Verb::spread:
        case Verb::across: {
            std::vector<std::string> ports;
            for (const Port port : routing.groups[action.value]) {
                ports.push_back(port_text(plan.graph, node, port));
            }
            return (action.verb == Verb::spread ? "by flow: " : "onward: ") + joined(ports, " or ");
        }
        case Verb::header_port:
            return fmt::format("the port in header word {}", action.word);
        case Verb::descend:
            return fmt::format("search subtable {} for word {}", action.value, action.word);
        case Verb::rewrite: {
            const Rewrite& rewrite = routing.rewrites[action.value];
            return fmt::format("pop {}, push [{}], then {}", rewrite.pop,
                               fmt::join(rewrite.push, " "),
                               rewrite.port == no_port ? "search again"
                                                       : port_text(plan.graph, node, rewrite.port));
        }
        case Verb::drop:
            break;
    }
    return "drop";
}

std::string keys_text(const Table& table, std::size_t index) {
    const std::uint32_t from = table[index].from.value;
    if (table.size() == 1) {
        return "any";
    }
    if (index + 1 < table.size()) {
        const std::uint32_t last = table[index + 1].from.value - 1;
        return from == last ? std::to_string(from) : fmt::format("{}-{}", from, last);
    }
    const std::uint32_t first = table.front().from.value;
    return fmt::format("{} and up{}", from, first == 0 ? "" : fmt::format(", below {}", first));
}

std::string short_action(const Routing& routing, const Action& action) {
    if (action.verb == Verb::send) {
        return std::to_string(action.value);
    }
    if (action.verb != Verb::spread) {
        return "*";
    }
    std::vector<std::string> ports;
    for (const Port port : routing.groups[action.value]) {
        ports.push_back(std::to_string(port.value));
    }
    return joined(ports, "|");
}

}  // namespace

std::string address_text(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    if (uses_bits(plan.kind)) {
        return bits_text(routing.bits);
    }
    return fmt::format("{}{}{}", routing.address.value, routing.tail.empty() ? "" : "/",
                       fmt::join(routing.tail, "/"));
}

std::vector<EntryText> table_text(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    std::vector<EntryText> entries;
    const auto add_table = [&](const Table& table, const std::string& title) {
        for (std::size_t index = 0; index < table.size(); ++index) {
            entries.push_back(
                {title + keys_text(table, index), action_text(plan, node, table[index].action)});
        }
    };
    add_table(routing.table,
              plan.kind == Kind::legs ? fmt::format("word {}: ", plan.key_word) : "");
    for (std::size_t index = 0; index < routing.subtables.size(); ++index) {
        add_table(routing.subtables[index], fmt::format("subtable {}: ", index));
    }
    for (const PrefixEntry& entry : routing.prefixes) {
        entries.push_back({bits_text(entry.prefix), port_text(plan.graph, node, entry.port)});
    }
    return entries;
}

std::string table_summary(const Routing& routing) {
    std::vector<std::string> entries;
    for (const Entry& entry : routing.table) {
        entries.push_back(
            fmt::format("{}>{}", entry.from.value, short_action(routing, entry.action)));
    }
    for (const PrefixEntry& entry : routing.prefixes) {
        entries.push_back(fmt::format("{}>{}", bits_text(entry.prefix), entry.port.value));
    }
    return joined(entries, " ");
}

}  // namespace waypost
