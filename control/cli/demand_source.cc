#include "control/cli/demand_source.h"

#include <filesystem>

#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/demands/collector.h"

namespace waypost::cli {

void DemandSource::declare_matrix(Command& command, const std::string& help) {
    command
        .option("--demands", path_,
                help + ": REPETITA, SNDlib, a matrix, or rows of source, destination and rate")
        .shown_as("FILE")
        .option("--demand-unit", unit_,
                "The unit of demands whose file names none (default: Mbit/s)")
        .shown_as("UNIT")
        .option("--demand-line", line_,
                "The line to read, of a file with a matrix on each (default: the first)")
        .shown_as("N");
}

void DemandSource::declare(Command& command, const std::string& help) {
    declare_matrix(command, help);
    command
        .option(
            "--capacity", capacity_,
            "Of each link: a rate such as 10Gbit, or an attribute (default: the topology's rates)")
        .shown_as("RATE");
}

bool DemandSource::given() const {
    if (path_.empty() && !(unit_.empty() && capacity_.empty() && line_.empty())) {
        throw InputError("--demand-line, --demand-unit and --capacity go with --demands FILE");
    }
    return !path_.empty();
}

Demands DemandSource::load_matrix(const Graph& whole, const Graph& part,
                                  const ReadOptions& options) const {
    const std::optional<RateUnit> unit = rate_unit(unit_);
    if (!unit && !unit_.empty()) {
        throw InputError("--demand-unit takes a unit such as kbit/s, Gbit/s or MB/s; not '{}'",
                         unit_);
    }
    const std::int64_t line = parse_integer(line_).value_or(0);
    if (line < 1 && !line_.empty()) {
        throw InputError("--demand-line takes a line's number, from 1; not '{}'", excerpt(line_));
    }
    Demands demands = load_demands(
        path_, whole,
        {options.encoding, options.decimal, static_cast<std::size_t>(line), unit.has_value()});
    restrict_demands(demands, whole, part);
    if (unit && !demands.unit_assumed && unit->bits != demands.unit.bits) {
        throw InputError("{} gives its demands in {}; leave out --demand-unit", file_title(path_),
                         demands.unit.name);
    }
    if (unit) {
        demands.unit = *unit;
    } else if (demands.unit_assumed) {
        note("the demands name no unit, so they count as Mbit/s; --demand-unit sets another");
    }
    for (const std::string& text : demands.notes) {
        note(text);
    }
    return demands;
}

Traffic DemandSource::load(const Graph& whole, const Graph& part,
                           const ReadOptions& options) const {
    return {load_matrix(whole, part, options), Capacities(part, capacity_)};
}

void require_page_destination(const std::string& page, const std::vector<std::string>& inputs) {
    if (page == "-") {
        throw InputError("--html needs the name of a file, because the table is printed too");
    }
    for (const std::string& input : inputs) {
        if (std::error_code missing; std::filesystem::equivalent(page, input, missing)) {
            throw InputError("the page would replace {}; give --html another name", page);
        }
    }
}

}  // namespace waypost::cli
