// Reads a plan in JSON, which any program may have written.
#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>
#include <unordered_map>

#include "control/core/error.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/plan/plan_file.h"
#include "control/plan/ranges.h"
#include "control/plan/structure.h"

namespace waypost {
namespace {

// A value that knows its place in the document, so that an error can name it.
class Field {
public:
    Field(const nlohmann::json& value, std::string place)
        : value_(&value), place_(std::move(place)) {}

    void require(bool condition, std::string_view expected) const {
        if (!condition) {
            throw InputError("{}: expected {}, found {}", place_.empty() ? "the top" : place_,
                             expected,
                             value_->is_object() ? "{...}" : excerpt(value_->dump(-1, ' ', true)));
        }
    }

    bool has(const char* key) const { return value_->contains(key) && !value_->at(key).is_null(); }

    Field operator[](const std::string& key) const {
        require(value_->is_object(), "an object");
        const auto found = value_->find(key);
        if (found == value_->end()) {
            throw InputError("{} has no \"{}\"", place_.empty() ? "the plan" : place_, key);
        }
        return {*found, place_.empty() ? key : place_ + "." + key};
    }

    std::vector<std::string> keys() const {
        require(value_->is_object(), "an object");
        std::vector<std::string> found;
        for (const auto& item : value_->items()) {
            found.push_back(item.key());
        }
        return found;
    }

    std::vector<Field> items() const {
        require(value_->is_array(), "a list");
        std::vector<Field> found;
        for (const nlohmann::json& item : *value_) {
            found.emplace_back(item, fmt::format("{}[{}]", place_, found.size()));
        }
        return found;
    }

    // The items of a list that may be left out.
    std::vector<Field> items(const char* key) const {
        return has(key) ? (*this)[key].items() : std::vector<Field>();
    }

    std::string text() const {
        require(value_->is_string(), "a string");
        return value_->get<std::string>();
    }

    std::string id() const { return value_->is_number_integer() ? value_->dump() : text(); }

    double real() const {
        require(value_->is_number(), "a number");
        return value_->get<double>();
    }

    bool truth() const {
        require(value_->is_boolean(), "true or false");
        return value_->get<bool>();
    }

    std::int64_t integer() const {
        require(value_->is_number_integer(), "a whole number");
        return value_->get<std::int64_t>();
    }

    template <typename Number = std::uint32_t>
    Number number() const {
        constexpr Number most = std::numeric_limits<Number>::max();
        // Some languages write every number with a point.
        const double value = value_->is_number() ? value_->get<double>() : -1;
        if (value < 0 || value > most || value != std::floor(value)) {
            require(false, fmt::format("a whole number from 0 to {}", most));
        }
        return static_cast<Number>(value);
    }

private:
    const nlohmann::json* value_;
    std::string place_;
};

template <typename Number>
std::vector<Number> numbers(const std::vector<Field>& items) {
    std::vector<Number> found;
    for (const Field& item : items) {
        found.emplace_back(item.number());
    }
    return found;
}

class RoutingReader {
public:
    RoutingReader(Routing& routing, const std::vector<Address>& addresses)
        : routing_(routing), addresses_(addresses) {}

    void read(const Field& node) {
        routing_.table = table(node["table"]);
        routing_.tail = numbers<std::uint32_t>(node.items("tail"));
        for (const Field& subtable : node.items("subtables")) {
            routing_.subtables.push_back(table(subtable));
        }
        for (const Field& rewrite : node.items("rewrites")) {
            routing_.rewrites.push_back(
                {rewrite["pop"].number(), numbers<std::uint32_t>(rewrite["push"].items()),
                 rewrite.has("port") ? Port(rewrite["port"].number()) : no_port});
        }
    }

private:
    std::uint32_t group(const Field& list) {
        const auto [found, is_new] = groups_.emplace(numbers<Port>(list.items()), groups_.size());
        if (is_new) {
            routing_.groups.push_back(found->first);
        }
        return found->second;
    }

    Action action(const Field& entry) {
        if (entry.has("ports")) {
            return {Verb::spread, 0, group(entry["ports"])};
        }
        if (entry.has("across")) {
            return {Verb::across, 0, group(entry["across"])};
        }
        if (entry.has("port_in_word")) {
            return {Verb::header_port, entry["port_in_word"].number<std::uint8_t>(), 0};
        }
        if (entry.has("subtable")) {
            return {Verb::descend, entry["word"].number<std::uint8_t>(),
                    entry["subtable"].number()};
        }
        if (entry.has("rewrite")) {
            return {Verb::rewrite, 0, entry["rewrite"].number()};
        }
        return entry.has("drop") ? Action() : Action::send(Port(entry["port"].number()));
    }

    Table table(const Field& list) {
        Table entries;
        std::vector<Range> ranges;
        for (const Field& entry : list.items()) {
            const Address from(entry["from"].number());
            if (entry.has("to")) {
                entry.require(!addresses_.empty(), "no \"to\" outside the kind interval");
                ranges.push_back({from, Address(entry["to"].number()), action(entry)});
            } else {
                entries.push_back({from, action(entry)});
            }
        }
        std::ranges::sort(entries, {}, &Entry::from);
        list.require(std::ranges::adjacent_find(entries, {}, &Entry::from) == entries.end(),
                     "entries that differ in \"from\"");
        if (ranges.empty()) {
            return entries;
        }
        return flatten_ranges(ranges, entries, addresses_, routing_.address);
    }

    Routing& routing_;
    const std::vector<Address>& addresses_;
    std::map<std::vector<Port>, std::uint32_t> groups_;
};

void read_head(const Field& top, Plan& plan) {
    top["format"].require(top["format"].text() == "waypost-plan", "\"waypost-plan\"");
    require_known_version(top["version"].number());
    plan.scheme = top.has("scheme") ? top["scheme"].text() : "custom";
    const auto kind = std::ranges::find(kind_names, top["kind"].text());
    top["kind"].require(kind != kind_names.end(), "interval, prefix, path or legs");
    plan.kind = static_cast<Kind>(kind - kind_names.begin());
    plan.key_word = top.has("key_word") ? top["key_word"].number<std::uint8_t>() : 0;
    if (top.has("settings")) {
        for (const std::string& key : top["settings"].keys()) {
            plan.settings[key] = top["settings"][key].text();
        }
    }
    if (top.has("memory")) {
        for (const std::string& key : top["memory"].keys()) {
            std::vector<std::int64_t>& values = plan.memory[key];
            for (const Field& value : top["memory"][key].items()) {
                values.push_back(value.integer());
            }
        }
    }
}

Identity read_identity(const Field& node) {
    Identity identity{node["id"].id()};
    if (node.has("name") && node["name"].id() != identity.id) {
        identity.name = node["name"].id();
    }
    if (node.has("position")) {
        const std::vector<Field> pair = node["position"].items();
        node["position"].require(pair.size() == 2, "two numbers");
        identity.position = {pair[0].real(), pair[1].real()};
    }
    return identity;
}

Graph read_graph(const std::vector<Field>& nodes) {
    Graph graph;
    std::unordered_map<std::string, Node> by_id;
    for (const Field& field : nodes) {
        const Node node = graph.add_node(read_identity(field));
        field["id"].require(by_id.emplace(graph.id(node), node).second, "an id of its own");
    }
    NodeMap<std::vector<Link>> links;
    for (const Field& field : nodes) {
        const std::vector<Field> ports = field["ports"].items();
        std::vector<Link> ends(ports.size(), {no_node});
        for (const Field& port : ports) {
            const std::size_t index = port["port"].number() - 1U;
            port["port"].require(index < ends.size() && ends[index].to == no_node,
                                 "each port from 1 to the node's degree once");
            const auto far_end = by_id.find(port["to"].id());
            port["to"].require(far_end != by_id.end(), "the id of a node");
            for (const std::string& key :
                 port.has("cost") ? std::vector<std::string>() : port.keys()) {
                // Fields of the writer's own are welcome, but not a cost that would be passed over.
                port[key].require(key == "port" || key == "to" || key == "cost" ||
                                      key == "values" || key == "detour" ||
                                      did_you_mean(key, {"cost", "weight"}).empty(),
                                  "the field \"cost\" in its place");
            }
            ends[index] = {far_end->second, no_port, port.has("cost") ? port["cost"].real() : 1};
        }
        links.push_back(std::move(ends));
    }
    connect_ports(graph, std::move(links));
    return graph;
}

// What version 2 adds. In version 1 these fields are the writer's own, and are passed over.
void read_link_attributes(const Field& top, const std::vector<Field>& nodes, Graph& graph) {
    if (top.has("positions")) {
        top["positions"].require(top["positions"].text() == "drawing", "\"drawing\"");
        graph.set_drawing(true);
    }
    std::vector<LinkAttribute>& attributes = graph.link_attributes().measured;
    std::map<std::string, std::size_t> by_name;
    for (const Field& field : top.items("link_attributes")) {
        const std::string unit = field["unit"].text();
        field["unit"].require(unit == "s" || unit == "bit/s", R"("s" or "bit/s")");
        by_name[field["name"].text()] = attributes.size();
        attributes.push_back({.name = field["name"].text(),
                              .measure = unit == "s" ? Measure::delay : Measure::rate,
                              .flaw = field.has("flaw") ? field["flaw"].text() : ""});
    }
    for (const Node node : graph.nodes()) {
        for (const Field& port : nodes[node.value]["ports"].items()) {
            if (!port.has("values")) {
                continue;
            }
            const Node far_end = graph.link(node, Port(port["port"].number())).to;
            for (const std::string& name : port["values"].keys()) {
                const Field value = port["values"][name];
                value.require(by_name.contains(name), "a name that \"link_attributes\" lists");
                attributes[by_name[name]].values.push_back(
                    {std::min(node, far_end), std::max(node, far_end), value.real()});
            }
        }
    }
    for (LinkAttribute& attribute : attributes) {
        if (attribute.settle() > 0) {
            throw InputError("the two ends of a link differ in '{}'; give both the same value",
                             printable(excerpt(attribute.name)));
        }
    }
}

// What version 3 adds.
std::vector<Detour> read_detours(const Field& node) {
    const std::vector<Field> ports = node["ports"].items();
    std::vector<Detour> detours(ports.size());
    for (const Field& port : ports) {
        if (!port.has("detour")) {
            continue;
        }
        const Field given = port["detour"];
        Detour& detour = detours[port["port"].number() - 1];
        detour = {Port(given["port"].number()), given["links"].number()};
        for (const Field& turn : given.items("turns")) {
            detour.turns.push_back(
                {Port(turn["port"].number()), turn.has("may_leave") && turn["may_leave"].truth()});
        }
    }
    return detours;
}

Routing read_prefixes(const Field& node) {
    Routing routing;
    routing.bits = node["address"].text();
    for (const Field& former : node.items("former_addresses")) {
        routing.former_bits.push_back(former.text());
    }
    for (const Field& entry : node["table"].items()) {
        routing.prefixes.push_back({entry["prefix"].text(), Port(entry["port"].number())});
    }
    return routing;
}

void read_intervals(const std::vector<Field>& nodes, Plan& plan) {
    std::vector<Address> addresses;
    for (const Field& node : nodes) {
        const Address address(node["address"].number());
        plan.nodes.push_back({address});
        if (plan.kind == Kind::interval) {
            addresses.push_back(address);
        }
    }
    std::ranges::sort(addresses);
    for (const Node node : plan.graph.nodes()) {
        try {
            RoutingReader(plan.nodes[node], addresses).read(nodes[node.value]);
        } catch (const InputError& error) {
            throw InputError("node '{}': {}", excerpt(plan.graph.id(node)), error.what());
        }
    }
}

}  // namespace

Plan plan_from_json(std::string_view text) {
    const nlohmann::json document = parse_json(text);
    const Field top(document, "");
    Plan plan;
    read_head(top, plan);
    const std::vector<Field> nodes = top["nodes"].items();
    plan.graph = read_graph(nodes);
    if (top["version"].number() >= 2) {
        read_link_attributes(top, nodes, plan.graph);
    }
    if (top["version"].number() >= 3) {
        for (const Field& node : nodes) {
            plan.detours.push_back(read_detours(node));
        }
    }
    if (uses_bits(plan.kind)) {
        for (const Field& node : nodes) {
            plan.nodes.push_back(read_prefixes(node));
        }
    } else {
        read_intervals(nodes, plan);
    }
    check_structure(plan);
    return plan;
}

}  // namespace waypost
