// A containerlab topology file. Only its nodes and the links between them are read; nothing in it
// is ever run, and no file that it names is opened.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/attributes.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/opening.h"
#include "control/topology/formats/yaml_file.h"

namespace waypost {
namespace {

class ContainerlabReader {
public:
    explicit ContainerlabReader(GraphBuilder& builder) : builder_(builder) {}

    void read(const YAML::Node& top) {
        const YAML::Node topology = member(top, "topology");
        const YAML::Node nodes = member(topology, "nodes");
        const YAML::Node links = member(topology, "links");
        if (!nodes.IsMap()) {
            builder_.fail("expected `topology:` with a map of `nodes:` under it");
        }
        if (!links.IsSequence() && !links.IsNull()) {
            at(links).fail("expected a list under `links:`");
        }
        require_unique_keys(topology, builder_);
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
    GraphBuilder& at(const YAML::Node& node) { return waypost::at(builder_, node); }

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

bool is_containerlab(std::string_view text) {
    for (text = opening_of(text); !text.empty(); skip_past(text, "\n")) {
        const std::string_view line = trimmed(text.substr(0, text.find('\n')));
        if (line.starts_with("topology:") || line.starts_with("\"topology\":")) {
            return true;
        }
    }
    return false;
}

void read_containerlab(std::string_view text, GraphBuilder& builder) {
    read_yaml(text, builder, [&](const YAML::Node& top) { ContainerlabReader(builder).read(top); });
}

}  // namespace

Format containerlab_format() {
    return {"containerlab", "containerlab files, in the brief or the extended form",
            "a link's own, its `vars` and its `labels`", is_containerlab, read_containerlab};
}

}  // namespace waypost
