// A containerlab topology file. Only its nodes and the links between them are read; nothing in it
// is ever run, and no file that it names is opened.
#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/yaml.h>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/attributes.h"
#include "control/topology/readers.h"

namespace waypost {
namespace {

// A null node where there is no such key. Follows YAML's merge key, one level deep.
YAML::Node member(const YAML::Node& map, const std::string& key) {
    if (!map.IsMap()) {
        return {};
    }
    if (const YAML::Node own = map[key]) {
        return own;
    }
    const YAML::Node merged = map["<<"];
    return merged && merged.IsMap() && merged[key] ? merged[key] : YAML::Node();
}

class ContainerlabReader {
public:
    explicit ContainerlabReader(GraphBuilder& builder) : builder_(builder) {}

    void read(std::string_view text) {
        const YAML::Node topology = member(YAML::Load(std::string(text)), "topology");
        const YAML::Node nodes = member(topology, "nodes");
        const YAML::Node links = member(topology, "links");
        if (!nodes.IsMap()) {
            builder_.fail("expected `topology:` with a map of `nodes:` under it");
        }
        if (!links.IsSequence() && !links.IsNull()) {
            at(links).fail("expected a list under `links:`");
        }
        std::set<std::string> keys;
        for (const auto& entry : topology) {
            if (!keys.insert(entry.first.Scalar()).second) {
                at(entry.first)
                    .fail(fmt::format("expected one `{}:`, found a second",
                                      excerpt(entry.first.Scalar())));
            }
        }
        for (const auto& entry : nodes) {
            read_node(entry.first, entry.second);
        }
        for (const YAML::Node& link : links) {
            read_link(link);
        }
        if (outside_links_ > 0) {
            builder_.note(
                fmt::format("left out {} to the host or to other networks outside the lab",
                            counted(outside_links_, "link")));
        }
    }

private:
    GraphBuilder& at(const YAML::Node& node) {
        builder_.at_line(node.Mark().line + 1);
        return builder_;
    }

    void read_node(const YAML::Node& key, const YAML::Node& settings) {
        const std::string& id = key.Scalar();
        if (id == "<<" || id.find("{{") != std::string::npos) {
            at(key).fail(fmt::format("expected the name of a node, found '{}'", excerpt(id)));
        }
        const YAML::Node labels = member(settings, "labels");
        const auto label = [&](const char* name) { return member(labels, name).Scalar(); };
        at(key).declare(identity_from(id, {{"x", label("graph-posX")},
                                           {"y", label("graph-posY")},
                                           {"lon", label("graph-geoCoordinateLng")},
                                           {"lat", label("graph-geoCoordinateLat")}}));
        names_.insert(id);
    }

    // From "node:interface" or from a map. no_node for an end outside the lab.
    Node end_of(const YAML::Node& endpoint) {
        const std::string& brief = endpoint.Scalar();
        const std::string name(trimmed(endpoint.IsMap() ? member(endpoint, "node").Scalar()
                                                        : brief.substr(0, brief.find(':'))));
        if (name.empty()) {
            at(endpoint).fail("expected an endpoint such as \"r1:eth1\", or a map with `node:`");
        }
        const bool outside = name == "host" || name == "mgmt-net" || name == "macvlan";
        return outside && !names_.contains(name) ? no_node : at(endpoint).declared(name);
    }

    void read_attributes(const YAML::Node& link) {
        for (const YAML::Node& map : {member(link, "labels"), member(link, "vars"), link}) {
            for (const auto& entry : map.IsMap() ? map : YAML::Node()) {
                if (entry.second.IsScalar()) {
                    builder_.attribute(entry.first.Scalar(), entry.second.Scalar());
                }
            }
        }
    }

    void read_link(const YAML::Node& link) {
        const YAML::Node endpoints = member(link, "endpoints");
        if (endpoints.IsNull() && member(link, "endpoint").IsMap()) {
            ++outside_links_;
            return;
        }
        if (!endpoints.IsSequence() || endpoints.size() != 2) {
            at(link).fail("expected a link with a list of two `endpoints:`");
        }
        const Node from = end_of(endpoints[0]);
        const Node to = end_of(endpoints[1]);
        if (from == no_node || to == no_node) {
            ++outside_links_;
        } else {
            read_attributes(link);
            at(link).link(from, to);
        }
    }

    GraphBuilder& builder_;
    std::set<std::string> names_;
    std::size_t outside_links_ = 0;
};

// A sound file may hold {{ in a node's configuration, so this is asked only once reading has
// failed.
void refuse_template(std::string_view text, GraphBuilder& builder) {
    if (const std::size_t action = text.find("{{"); action != std::string_view::npos) {
        builder.at_offset(text, action);
        builder.fail(
            "this is a template, not yet a topology; render it first, and give the result");
    }
}

}  // namespace

void read_containerlab(std::string_view text, GraphBuilder& builder) {
    try {
        ContainerlabReader(builder).read(text);
    } catch (const YAML::DeepRecursion& error) {
        builder.at_line(error.mark.line + 1);
        builder.fail("nested deeper than the limit");
    } catch (const YAML::Exception& error) {
        refuse_template(text, builder);
        builder.at_line(error.mark.line + 1);
        builder.fail("expected valid YAML: " + error.msg);
    } catch (const InputError&) {
        refuse_template(text, builder);
        throw;
    }
}

}  // namespace waypost
