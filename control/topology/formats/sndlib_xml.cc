// SNDlib's XML format. Its demands have a source and a target too, but are no links.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/sndlib.h"
#include "control/topology/formats/xml.h"

namespace waypost {
namespace {

std::string_view text_of(pugi::xml_node parent, std::string_view name) {
    return trimmed(child_named(parent, name).text().get());
}

void read_nodes(const XmlFile& file, pugi::xml_node nodes, GraphBuilder& builder) {
    if (std::string_view(nodes.attribute("coordinatesType").value()) == "pixel") {
        builder.positions_are_drawing();
    }
    for (const pugi::xml_node node : children_named(nodes, "node")) {
        Identity identity{std::string(trimmed(node.attribute("id").value()))};
        const std::optional<double> x = parse_real(text_of(child_named(node, "coordinates"), "x"));
        const std::optional<double> y = parse_real(text_of(child_named(node, "coordinates"), "y"));
        if (x && y) {
            identity.position = {*x, *y};
        }
        file.at(node).declare(std::move(identity));
    }
}

void read_sndlib_xml(std::string_view text, GraphBuilder& builder) {
    const XmlFile file(text, builder, "network");
    const pugi::xml_node structure = child_named(file.root(), "networkStructure");
    read_nodes(file, child_named(structure, "nodes"), builder);
    SndlibLinks links(builder, text_of(child_named(file.root(), "meta"), "unit"));
    for (const pugi::xml_node link : children_named(child_named(structure, "links"), "link")) {
        file.at(link);
        if (text_of(link, "source").empty() || text_of(link, "target").empty()) {
            builder.fail("expected <source> and <target> in a <link>");
        }
        links.add(text_of(link, "source"), text_of(link, "target"),
                  text_of(child_named(link, "preInstalledModule"), "capacity"),
                  text_of(link, "routingCost"), text_of(link, "setupCost"));
    }
    links.finish(!child_named(child_named(file.root(), "demands"), "demand").empty());
}

}  // namespace

Format sndlib_xml_format() {
    return {"sndlib-xml", "SNDlib's XML format", "as `sndlib-native`",
            [](std::string_view text) { return xml_root_of(text) == "network"; }, read_sndlib_xml};
}

}  // namespace waypost
