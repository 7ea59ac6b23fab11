// Rocketfuel's router maps: `uid @place + bb (n) &ext -> <uid> ... {-uid} ... =name rK`.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

bool is_outside(const Lines& line) {
    return line[0].starts_with('-') && parse_integer(line[0]);
}

// The index of the arrow, or 0.
std::size_t find_arrow(const Lines& line) {
    for (std::size_t index = 1; index < line.size(); ++index) {
        if (line[index] == "->") {
            return index;
        }
    }
    return 0;
}

bool is_cch(std::string_view text) {
    Lines line(text);
    while (line.next() && is_outside(line) && line[1].starts_with('=')) {
    }
    return parse_integer(line[0]) && line[1].starts_with('@') && find_arrow(line) > 0;
}

void read_cch(std::string_view text, GraphBuilder& builder) {
    for (Fields line(text, builder); line.advance();) {
        if (is_outside(line)) {
            continue;
        }
        line.require(line.whole(0) && find_arrow(line) > 0,
                     "a router: `uid @place (n) -> <uid> ... =name`");
        Identity router{std::string(line[0])};
        for (std::size_t index = find_arrow(line); index < line.size(); ++index) {
            if (line[index].starts_with('=')) {
                router.name = line[index].substr(1, line[index].find('!') - 1);
            }
        }
        builder.declare(std::move(router));
    }
    std::size_t without_row = 0;
    for (Fields line(text, builder); line.advance();) {
        if (is_outside(line)) {
            continue;
        }
        const Node from = builder.declared(line[0]);
        for (std::size_t index = find_arrow(line) + 1; index < line.size(); ++index) {
            const std::string_view word = line[index];
            if (!word.starts_with('<')) {
                continue;
            }
            const std::string_view uid = word.substr(1, word.size() - 2);
            line.require(word.ends_with('>') && parse_integer(uid), "neighbors such as `<12>`");
            if (const Node to = builder.find(uid); to != no_node) {
                builder.link(from, to);
            } else {
                ++without_row;
            }
        }
    }
    if (without_row > 0) {
        builder.note(fmt::format("left out {} to routers that have no row of their own",
                                 counted(without_row, "link")));
    }
}

}  // namespace

Format cch_format() {
    return {"cch", "Rocketfuel's `.cch` maps, without the routers outside the ISP", "none", is_cch,
            read_cch};
}

}  // namespace waypost
