// ndnSIM's annotated topologies: a section `router`, and then a section `link`.
#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

bool starts_section(const Lines& line, std::string_view name) {
    return line.size() == 1 && line.is(0, name);
}

bool is_ndnsim(std::string_view text) {
    Lines line(text);
    if (!line.next() || !starts_section(line, "router")) {
        return false;
    }
    while (line.next() && !starts_section(line, "link")) {
    }
    return line.size() > 0;
}

void read_routers(Fields& line, GraphBuilder& builder) {
    bool placed = false;
    bool on_grid = true;
    while (line.advance() && !starts_section(line, "link")) {
        Identity router{std::string(line[0])};
        // For 0 and 0, the simulator picks a place at random.
        if (line.size() >= 4 && line.position(3, 2) != Position()) {
            const Position place = line.position(3, 2);
            router.position = place;
            placed = true;
            on_grid = on_grid && place.x == std::floor(place.x) && place.y == std::floor(place.y);
        }
        builder.declare(std::move(router));
    }
    line.require(line.size() > 0, "the section `link`");
    if (placed && on_grid) {
        builder.positions_are_drawing();
    }
}

void read_ndnsim(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder);
    line.advance();
    line.require(starts_section(line, "router"), "the section `router`");
    read_routers(line, builder);
    while (line.advance()) {
        line.require(line.size() >= 2, "a link: `from to bandwidth metric delay queue`");
        builder.fixed_attribute("capacity", line[2]);
        builder.fixed_attribute("weight", line[3]);
        builder.fixed_attribute("delay", line[4]);
        const Node from = builder.declared(line[0]);
        builder.link(from, builder.declared(line[1]));
    }
}

}  // namespace

Format ndnsim_format() {
    return {"ndnsim", "ndnSIM's annotated topologies", "`weight`, `delay`, `capacity`", is_ndnsim,
            read_ndnsim};
}

}  // namespace waypost
