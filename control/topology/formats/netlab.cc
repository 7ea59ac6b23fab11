// A netlab topology: nodes, groups that create nodes, and links in any of their forms.
#include <algorithm>
#include <unordered_set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/opening.h"
#include "control/topology/formats/yaml_file.h"

namespace waypost {
namespace {

bool is_netlab(std::string_view text) {
    bool has_nodes = false;
    bool has_links = false;
    bool has_plugin = false;
    for (; !text.empty(); skip_past(text, "\n")) {
        if (text.starts_with("topology:")) {
            return false;
        }
        has_nodes = has_nodes || text.starts_with("nodes:") || text.starts_with("groups:");
        has_plugin = has_plugin || text.starts_with("plugin:");
        has_links = has_links || text.starts_with("vlans:") || text.starts_with("vrfs:") ||
                    text.starts_with("vlans.") || text.starts_with("vrfs.");
        // With a number after it, this is a header of counts.
        has_links = has_links || (text.starts_with("links:") &&
                                  !parse_real(trimmed(text.substr(6, text.find('\n') - 6))));
    }
    return (has_nodes && has_links) || has_plugin;
}

bool is_true(const YAML::Node& flag) {
    return flag.IsScalar() && flag.as<bool>(false);
}

class NetlabReader {
public:
    NetlabReader(GraphBuilder& builder, std::size_t bytes)
        : builder_(builder), steps_left_(100'000 + 20 * bytes) {}

    void read(const YAML::Node& top) {
        require_unique_keys(top, builder_);
        refuse_generated_nodes(top);
        read_nodes(member(top, "nodes"));
        read_groups(top);
        const YAML::Node links = member(top, "links");
        for (const auto& entry : links) {
            // As a map, `links` holds a list under each name.
            for (const YAML::Node& link : links.IsMap() ? items_of(entry.second) : Items{entry}) {
                read_link_or_group(link);
            }
        }
        if (links.IsScalar()) {
            at(builder_, links).fail("expected a list under `links:`");
        }
        read_links_of_segments(top);
        note_unread(top);
    }

private:
    using Items = std::vector<YAML::Node>;
    using Values = std::vector<std::pair<std::string, std::string>>;

    void note_unread(const YAML::Node& top) {
        if (!member(top, "plugin").IsNull() || !member(top, "components").IsNull() ||
            !member(top, "_include").IsNull()) {
            builder_.note("nodes and links that plugins or included files add are not read");
        }
    }

    // Without the nodes that these make, what is left would be another network.
    void refuse_generated_nodes(const YAML::Node& top) {
        for (const YAML::Node& plugin : items_of(member(top, "plugin"))) {
            if (plugin.Scalar() == "fabric" || plugin.Scalar() == "node.clone") {
                refuse_maker(plugin, fmt::format("the plugin '{}'", plugin.Scalar()));
            }
        }
        const YAML::Node nodes = member(top, "nodes");
        for (const auto& entry : nodes.IsMap() ? nodes : YAML::Node()) {
            step(entry.second);
            if (!member(entry.second, "include").IsNull()) {
                refuse_maker(entry.first, "a component");
            }
        }
        if (!member(top, "plugin").IsNull() || !member(top, "_include").IsNull()) {
            has_plugins_ = true;
        }
    }

    [[noreturn]] void refuse_maker(const YAML::Node& where, const std::string& maker) {
        at(builder_, where)
            .fail(fmt::format("nodes that {} makes are not read; list them under `nodes:` and "
                              "`links:`, or give the clab.yml that `netlab create` writes",
                              maker));
    }

    Node declared(std::string_view name) const {
        if (has_plugins_ && builder_.find(name) == no_node) {
            builder_.fail(
                fmt::format("a link ends at '{}', which is not under `nodes:`; nodes that "
                            "plugins or included files make are not read",
                            excerpt(name)));
        }
        return builder_.declared(name);
    }

    // A VLAN or a VRF may list its own links. Any part of the way to them may be one dotted key.
    void read_links_of_segments(const YAML::Node& top) {
        const auto read_below = [&](const std::string& path, const YAML::Node& value) {
            step(value);
            const auto dots = std::ranges::count(path, '.');
            const bool is_list = dots == 2 && path.ends_with(".links");
            for (const YAML::Node& link :
                 items_of(is_list ? value : (dots == 1 ? member(value, "links") : YAML::Node()))) {
                read_link_or_group(link);
            }
        };
        for (const auto& entry : top.IsMap() ? top : YAML::Node()) {
            const std::string& key = entry.first.Scalar();
            if (key.starts_with("vlans.") || key.starts_with("vrfs.")) {
                read_below(key, entry.second);
            } else if ((key == "vlans" || key == "vrfs") && entry.second.IsMap()) {
                for (const auto& named : entry.second) {
                    read_below(key + "." + named.first.Scalar(), named.second);
                }
            }
        }
    }

    // Aliases can repeat a part of the file any number of times.
    void step(const YAML::Node& node) {
        const std::size_t steps = 1 + (node.IsScalar() ? node.Scalar().size() / 8 : node.size());
        if (steps > steps_left_) {
            at(builder_, node).fail("the aliases in this file repeat too much; write it out");
        }
        steps_left_ -= steps;
    }

    Items items_of(const YAML::Node& list) {
        step(list);
        if (!list.IsSequence()) {
            return list.IsNull() ? Items() : Items{list};
        }
        return {list.begin(), list.end()};
    }

    void read_nodes(const YAML::Node& nodes) {
        if (nodes.IsScalar()) {
            at(builder_, nodes).fail("expected a list or a map under `nodes:`");
        }
        for (const auto& entry : nodes) {
            const YAML::Node name =
                nodes.IsMap() ? entry.first
                              : (entry.IsMap() ? member(entry, "name") : YAML::Node(entry));
            // A key such as r1.bgp.as sets something in r1.
            const std::string id = name.Scalar().substr(0, name.Scalar().find('.'));
            step(name);
            at(builder_, name).node(trimmed(id));
        }
    }

    void read_groups(const YAML::Node& top) {
        const YAML::Node groups = member(top, "groups");
        if (!groups.IsMap()) {
            return;
        }
        const bool all_create =
            is_true(member(groups, "_auto_create")) ||
            is_true(member(top, "defaults.groups._auto_create")) ||
            is_true(member(member(top, "defaults"), "groups._auto_create")) ||
            is_true(member(member(member(top, "defaults"), "groups"), "_auto_create"));
        std::unordered_set<std::string> names;
        for (const auto& group : groups) {
            names.insert(group.first.Scalar());
        }
        for (const auto& group : groups) {
            step(group.second);
            if (!all_create && !is_true(member(group.second, "_auto_create"))) {
                continue;
            }
            const YAML::Node listed =
                group.second.IsSequence() ? group.second : member(group.second, "members");
            for (const YAML::Node& name : items_of(listed)) {
                step(name);
                if (!names.contains(name.Scalar())) {
                    at(builder_, name).node(name.Scalar());
                }
            }
        }
    }

    // Adds a link's own values to those that it inherits.
    Values values_of(const YAML::Node& link, Values values) {
        const auto add = [&](const std::string& name, const YAML::Node& value) {
            step(value);
            if (value.IsScalar()) {
                std::erase_if(values, [&](const auto& known) { return known.first == name; });
                values.emplace_back(name, value.Scalar());
            }
        };
        add("bandwidth", member(link, "bandwidth"));
        for (const auto& [name, outer, inner] : {std::tuple{"delay", "tc", "delay"},
                                                 {"capacity", "tc", "rate"},
                                                 {"weight", "ospf", "cost"}}) {
            step(member(link, outer));
            add(name, member(member(link, outer), inner));
            add(name, member(link, fmt::format("{}.{}", outer, inner)));
        }
        return values;
    }

    std::vector<Node> ends_in_text(const std::string& text) const {
        if (builder_.find(trimmed(text)) != no_node) {
            return {builder_.find(trimmed(text))};
        }
        std::vector<Node> ends;
        for (const std::string& name : split(text, '-')) {
            ends.push_back(declared(trimmed(name)));
        }
        return ends;
    }

    // In a map, a key is a member if it names a node, and else an attribute.
    std::vector<Node> ends_in_map(const YAML::Node& link) {
        std::vector<Node> ends;
        for (const YAML::Node& interface : items_of(member(link, "interfaces"))) {
            step(interface);
            ends.push_back(
                declared((interface.IsMap() ? member(interface, "node") : interface).Scalar()));
        }
        for (const auto& entry : link) {
            step(entry.first);
            const std::string& key = entry.first.Scalar();
            const std::string name = key.substr(0, key.find('.'));
            if (builder_.find(name) != no_node) {
                ends.push_back(builder_.find(name));
            } else if (entry.second.IsNull() && name == key && !is_bare_setting(key)) {
                at(builder_, entry.first);
                declared(key);
            }
        }
        if (ends.empty()) {
            builder_.fail("expected a link that names its nodes; is this a netlab topology?");
        }
        return ends;
    }

    static bool is_bare_setting(const std::string& key) {
        return key == "name" || key == "role" || key == "type" || key == "prefix" ||
               key == "gateway" || key == "ospf" || key == "isis" || key == "bgp" ||
               key == "vlan" || key == "dhcp" || key == "mpls" || key == "bfd";
    }

    void read_link(const YAML::Node& link, const Values& inherited) {
        step(link);
        at(builder_, link);
        std::vector<Node> ends;
        if (link.IsMap()) {
            ends = ends_in_map(link);
        } else if (link.IsScalar()) {
            ends = ends_in_text(link.Scalar());
        } else {
            for (const YAML::Node& name : items_of(link)) {
                step(name);
                ends.push_back(declared(trimmed(name.Scalar())));
            }
        }
        const Values values = values_of(link, inherited);
        builder_.shared_link(fmt::format("lan{}", ++links_), ends, [&] {
            for (const auto& [name, text] : values) {
                const char* unit = name == "delay" ? "ms" : (name == "capacity" ? "kbit/s" : "");
                builder_.fixed_attribute(name, excerpt(text), unit);
            }
        });
    }

    void read_link_or_group(const YAML::Node& link) {
        step(link);
        if (member(link, "group").IsNull() || member(link, "members").IsNull()) {
            // The members of an aggregate are parallel links.
            const YAML::Node bundle = member(link, "lag.members").IsNull()
                                          ? member(member(link, "lag"), "members")
                                          : member(link, "lag.members");
            if (bundle.IsNull()) {
                read_link(link, {});
            }
            for (const YAML::Node& part : items_of(bundle)) {
                read_link(part, values_of(link, {}));
            }
            return;
        }
        const Values values = values_of(link, {});
        for (const YAML::Node& part : items_of(member(link, "members"))) {
            read_link(part, values);
        }
    }

    GraphBuilder& builder_;
    std::size_t steps_left_;
    std::size_t links_ = 0;
    bool has_plugins_ = false;
};

void read_netlab(std::string_view text, GraphBuilder& builder) {
    read_yaml(text, builder,
              [&](const YAML::Node& top) { NetlabReader(builder, text.size()).read(top); });
}

}  // namespace

Format netlab_format() {
    return {"netlab", "netlab's `topology.yml`",
            "`weight` from `ospf.cost`, `delay` and `capacity` from `tc`, `bandwidth`", is_netlab,
            read_netlab};
}

}  // namespace waypost
