#include "control/cli/bench/table.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "control/cli/output.h"
#include "control/core/text.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;
using Cells = std::vector<std::string>;

// The unit and the decimals that show the least of some values with four digits.
class Scale {
public:
    // Each of `units` is a thousand times the one before, and the values are in units[given].
    Scale(const Json& rows, const char* field, const Cells& units, int given) {
        double least = HUGE_VAL;
        for (const Json& row : rows) {
            if (row[field].is_number() && row[field] > 0) {
                least = std::min(least, row[field].get<double>());
            }
        }
        const double digits = least == HUGE_VAL ? 0 : std::floor(std::log10(least));
        // From a tenth of a unit on.
        const int place = std::clamp(given + static_cast<int>(std::floor((digits + 1) / 3)), 0,
                                     static_cast<int>(units.size()) - 1);
        unit = units[place];
        factor_ = std::pow(1000, given - place);
        decimals_ = std::clamp(3 - static_cast<int>(digits) - 3 * (given - place), 0, 9);
    }

    // A value that is far above the least needs fewer decimals.
    std::string operator()(const Json& value) const {
        if (!value.is_number()) {
            return "-";
        }
        const double scaled = factor_ * value.get<double>();
        return fmt::format("{:.{}f}", scaled,
                           scaled >= 1000  ? 0
                           : scaled >= 100 ? std::min(decimals_, 1)
                                           : std::min(decimals_, scaled >= 1 ? 3 : 9));
    }

    std::string unit;

private:
    double factor_;
    int decimals_;
};

Scale frame_scale(const Json& rows) {
    return {rows, "mpps", {"pps", "kpps", "Mpps"}, 2};
}

// More than all of it is no share: then the frames were not copied, or took several paths.
std::string line_share(double share) {
    return share < 1.0005 ? fmt::format("{:.1f}", 100 * share) : "-";
}

std::string loss_text(const Json& row) {
    const double percent = 100 * row["lost"].get<double>() / row["offered"].get<double>();
    const int decimals = percent > 0 ? static_cast<int>(1 - std::floor(std::log10(percent))) : 0;
    return fmt::format("{:.{}f}", percent, percent > 0 ? std::max(decimals, 2) : 0);
}

std::string limit_text(const Json& row) {
    Cells parts = {row["limit"].is_null() ? "-" : row["limit"].get<std::string>()};
    if (row["limited_by_pauses"]) {
        parts.front() += " (pauses)";
    }
    for (const char* fault : {"repeated", "reordered"}) {
        if (row[fault] > 0) {
            parts.push_back(row[fault].dump() + " " + fault);
        }
    }
    return joined(parts);
}

}  // namespace

std::vector<Cells> trial_cells(const Json& results) {
    const Json& rows = results["trials"];
    const Scale frames = frame_scale(rows);
    const Scale hops(rows, "hops_per_second", {"hops/s", "khops/s", "Mhops/s"}, 0);
    const Scale bits(rows, "gbps", {"bit/s", "kbit/s", "Mbit/s", "Gbit/s"}, 3);
    const Scale time(rows, "latency_p50_us", {"us", "ms", "s"}, 0);
    std::vector<Cells> table(1);
    for (const Json& row : rows) {
        table.front().clear();
        table.emplace_back();
        const auto add = [&](const std::string& heading, const std::string& cell) {
            table.front().push_back(heading);
            table.back().push_back(cell);
        };
        add("size", row["size"] == "imix"
                        ? "imix"
                        : fmt::format("{:.0f}", row["frame_bytes"].get<double>()));
        add("trial", row["trial"]);
        add(frames.unit, frames(row["mpps"]));
        if (results["options"]["repeat"] > 1) {
            add("least", frames(row["mpps_min"]));
            add("greatest", frames(row["mpps_max"]));
        }
        if (!rows[0]["hops"].is_null()) {
            add(hops.unit, hops(row["hops_per_second"]));
        }
        add(bits.unit, bits(row["gbps"]));
        add("% of line rate", line_share(row["line_rate_share"]));
        add("sent", row["sent"].dump());
        add("received", row["received"].dump());
        add("% lost", loss_text(row));
        for (const auto& [heading, field] : {std::pair("p50 ", "latency_p50_us"),
                                             {"p99 ", "latency_p99_us"},
                                             {"p99.9 ", "latency_p999_us"}}) {
            add(heading + time.unit, row["received"] > 0 ? time(row[field]) : "-");
        }
        add("limit", limit_text(row));
    }
    return table;
}

void print_trials(const Json& results) {
    const std::vector<Cells> cells = trial_cells(results);
    TextTable table(cells.front());
    for (std::size_t row = 1; row < cells.size(); ++row) {
        table.add(cells[row]);
    }
    table.print();
}

void print_links(const Json& links) {
    const Scale frames = frame_scale(links);
    TextTable table({"busiest links", frames.unit, "% of frames"});
    for (const Json& link : links) {
        table.add(
            {link["from_name"].get<std::string>() + " -> " + link["to_name"].get<std::string>(),
             frames(link["mpps"]), fmt::format("{:.1f}", 100 * link["share"].get<double>())});
    }
    if (!links.empty()) {
        print_line();
        table.print();
    }
}

void print_csv(const Json& rows) {
    for (std::size_t line = 0; line <= rows.size(); ++line) {
        std::vector<std::string> cells;
        for (const auto& [name, value] : rows[line == 0 ? 0 : line - 1].items()) {
            cells.push_back(line == 0           ? name
                            : value.is_string() ? value.get<std::string>()
                            : value.is_null()   ? ""
                                                : value.dump());
        }
        print_line(joined(cells, ","));
    }
}

}  // namespace waypost::cli
