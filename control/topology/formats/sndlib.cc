#include "control/topology/formats/sndlib.h"

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {

SndlibLinks::SndlibLinks(GraphBuilder& builder, std::string_view unit)
    : builder_(builder), unit_(unit.empty() ? "Mbit/s" : unit), unit_assumed_(unit.empty()) {}

void SndlibLinks::add(std::string_view source, std::string_view target, std::string_view capacity,
                      std::string_view routing_cost, std::string_view setup_cost) {
    has_links_ = true;
    if (!capacity.empty() && parse_real(capacity) != 0) {
        has_capacity_ = true;
        builder_.fixed_attribute("capacity", capacity, unit_);
    }
    builder_.fixed_attribute("weight", routing_cost);
    builder_.fixed_attribute("routing_cost", routing_cost);
    builder_.fixed_attribute("setup_cost", setup_cost);
    const Node from = builder_.declared(source);
    builder_.link(from, builder_.declared(target));
}

void SndlibLinks::finish(bool has_demands) const {
    if (has_demands && !has_links_) {
        builder_.refuse_demands("SNDlib");
    }
    if (has_capacity_ && unit_assumed_) {
        builder_.note("the file names no unit, so its capacities are read as Mbit/s");
    } else if (has_capacity_ && !parse_quantity("1", unit_)) {
        builder_.note(fmt::format(
            "the unit '{}' is no bit rate, so the capacities serve only as costs", excerpt(unit_)));
    }
}

}  // namespace waypost
