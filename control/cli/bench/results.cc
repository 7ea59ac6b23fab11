#include "control/cli/bench/results.h"

#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;
using traffic::Finding;
using traffic::Measurement;
using traffic::Trial;

template <typename Value>
Json or_null(bool known, const Value& value) {
    return known ? Json(value) : Json();
}

std::string name_of(double loss_ratio) {
    return loss_ratio == 0 ? "no loss" : fmt::format("{:g}% loss", 100 * loss_ratio);
}

// Ascending, with zeros for the runs that have no row.
std::vector<double> values_of(const std::vector<Json>& rows, const char* field, std::size_t runs) {
    std::vector<double> values(runs);
    std::ranges::transform(rows, values.begin(), [&](const Json& row) { return row[field]; });
    std::ranges::sort(values);
    return values;
}

double median_of(const std::vector<double>& values) {
    return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

std::string why_missing(const Measurement& run, double loss_ratio, const traffic::Method& method) {
    if (run.too_few_frames) {
        return fmt::format(
            "a trial needs {:g} frames to show such a loss, and has too few; give --seconds {:g}",
            std::ceil(method.fewest_frames()),
            std::ceil(1.2 * method.fewest_frames() / run.highest.trial.received_rate()));
    }
    if (loss_ratio == 0 && run.failed_hold) {
        return fmt::format("no rate held for {:g} s", method.hold);
    }
    return method.steps ? "every load lost more; more --steps try lower ones"
                        : fmt::format("every load lost more, down to {:g} frames in a trial",
                                      std::ceil(method.fewest_frames()));
}

std::string search_remark(const Json& options) {
    const std::string values = fmt::format(
        "trials of {:g} s, a duration sum of {:g} s, an exceed ratio of {:g}% and a width of {:g}%",
        options["seconds"].get<double>(), options["duration_sum"].get<double>(),
        100 * options["exceed_ratio"].get<double>(), 100 * options["width"].get<double>());
    return options["first_look"] ? "This is a first look, with " + values +
                                       ". For figures to publish, give --preset csit --repeat 5."
                                 : "MLRsearch (RFC 9971), with " + values + ".";
}

}  // namespace

Json row_of(const traffic::Rig& rig, const std::string& size, const std::string& name,
            const Measurement& frames, const Finding& finding) {
    const Trial& trial = finding.trial;
    const double rate = trial.received_rate();
    return {{"size", size},
            {"trial", name},
            {"frame_bytes", frames.frame_bytes},
            {"mpps", rate / 1e6},
            {"gbps", rate * frames.frame_bytes * 8 / 1e9},
            {"line_rate_share", rate / frames.line_rate},
            {"offered", trial.sent.offered},
            {"sent", trial.sent.frames},
            {"received", trial.arrivals.frames},
            {"repeated", trial.arrivals.repeated},
            {"reordered", trial.arrivals.reordered},
            {"latency_p50_us", trial.arrivals.percentile(0.5)},
            {"latency_p99_us", trial.arrivals.percentile(0.99)},
            {"latency_p999_us", trial.arrivals.percentile(0.999)},
            {"generator_limited", finding.limit == traffic::Limit::generator},
            {"link", rig.link},
            {"seconds", trial.seconds()},
            {"hops", or_null(trial.hops > 0, trial.hops)},
            {"hops_per_second", or_null(trial.hops > 0, trial.per_second(trial.hops))},
            {"limit", or_null(finding.limit != traffic::Limit::none, limit_name(finding.limit))},
            {"limited_by_pauses", finding.pause.has_value()},
            {"longest_pause_ms", 1e3 * finding.pause.value_or(longest_pause(rig, trial))},
            {"lost", trial.lost()},
            {"offered_mpps", trial.offered_rate / 1e6},
            {"upper_bound_mpps",
             or_null(finding.upper_bound.has_value(), finding.upper_bound.value_or(0) / 1e6)}};
}

// The counts are those of the run in the middle, or of the faster of two.
Json median_row(std::vector<Json> rows, std::size_t runs) {
    if (2 * rows.size() <= runs) {
        return {};
    }
    std::ranges::stable_sort(rows, std::greater(),
                             [](const Json& row) { return row["mpps"].get<double>(); });
    Json row = rows[(runs - 1) / 2];
    for (const char* field : {"mpps", "gbps", "line_rate_share", "hops_per_second"}) {
        if (std::ranges::all_of(rows, [&](const Json& each) { return each[field].is_number(); })) {
            row[field] = median_of(values_of(rows, field, runs));
        }
    }
    row["mpps_min"] = values_of(rows, "mpps", runs).front();
    row["mpps_max"] = values_of(rows, "mpps", runs).back();
    for (const std::string name : {"latency_p50", "latency_p99", "latency_p999"}) {
        const std::vector<double> times = values_of(rows, (name + "_us").c_str(), rows.size());
        row[name + "_us"] = median_of(times);
        row[name + "_us_min"] = times.front();
        row[name + "_us_max"] = times.back();
    }
    row["runs"] = rows.size();
    return row;
}

std::vector<Json> rows_of(const traffic::Rig& rig, const std::string& size,
                          std::span<const Measurement> runs, const traffic::Method& method,
                          std::vector<std::string>& remarks) {
    std::vector<Json> rows;
    // Returns the runs that have no such row.
    const auto add = [&](const std::string& name, const auto& finding_in) {
        std::vector<Json> found;
        std::vector<const Measurement*> without;
        for (const Measurement& run : runs) {
            if (const std::optional<Finding>& finding = finding_in(run)) {
                found.push_back(row_of(rig, size, name, run, *finding));
            } else {
                without.push_back(&run);
            }
        }
        if (Json row = median_row(std::move(found), runs.size()); !row.is_null()) {
            rows.push_back(std::move(row));
        }
        return without;
    };
    add("highest", [](const Measurement& run) { return std::optional(run.highest); });
    for (std::size_t index = 0; index < method.loss_ratios.size() && method.steps != 0U; ++index) {
        const double ratio = method.loss_ratios[index];
        const auto without =
            add(name_of(ratio), [&](const Measurement& run) { return run.within[index]; });
        if (!without.empty()) {
            remarks.push_back(fmt::format(
                "Size {} has no rate for \"{}\"{}: {}.", size, name_of(ratio),
                runs.size() > 1 ? fmt::format(" in {} of {} runs", without.size(), runs.size())
                                : "",
                why_missing(*without.front(), ratio, method)));
        }
    }
    add("half load", [](const Measurement& run) { return run.latency; });
    return rows;
}

Json busiest_links(const traffic::Rig& rig, const Trial& trial) {
    constexpr std::size_t shown = 5;
    const std::vector<std::uint64_t>& frames = trial.link_frames;
    std::vector<std::size_t> order(frames.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t link) { return frames[link]; });
    Json links = Json::array();
    for (const std::size_t link : std::span(order).first(std::min(shown, order.size()))) {
        const Identity& from = rig.nodes.at(rig.links[link].first);
        const Identity& to = rig.nodes.at(rig.links[link].second);
        links.push_back({{"from", from.id},
                         {"to", to.id},
                         {"from_name", from.name},
                         {"to_name", to.name},
                         {"frames", frames[link]},
                         {"mpps", trial.per_second(frames[link]) / 1e6},
                         {"share", 1.0 * frames[link] / trial.arrivals.frames}});
    }
    return links;
}

void add_subject(Json& results, const traffic::Rig& rig, const traffic::Method& method) {
    const traffic::Subject& subject = rig.subject;
    results["topology"] = {{"name", or_null(!subject.topology.empty(), subject.topology)},
                           {"nodes", subject.nodes},
                           {"links", subject.links},
                           {"links_on_the_way", subject.timings}};
    results["lab"] = or_null(!subject.lab.empty(), subject.lab);
    results["dataplane"] = subject.dataplane;
    results["scheme"] = subject.scheme;
    results["running_scheme"] = subject.scheme;
    results["stands_in_for"] = or_null(
        !subject.lab.empty() && subject.planned_scheme != subject.scheme, subject.planned_scheme);
    results["scheme_options"] = subject.settings;
    results["ends"] = {{"from", or_null(!subject.from.empty(), subject.from)},
                       {"to", or_null(!subject.to.empty(), subject.to)}};
    results["frames_copied"] = !rig.in_memory();
    results["options"] = {{"first_look", method.time_limit || method.steps},
                          {"loss_ratios", method.loss_ratios},
                          {"seconds", method.seconds},
                          {"duration_sum", method.duration_sum},
                          {"exceed_ratio", method.exceed_ratio},
                          {"width", method.width},
                          {"steps", or_null(method.steps.has_value(), method.steps.value_or(0))},
                          {"hold", method.hold},
                          {"ring", method.ring},
                          {"destinations", method.skewed ? "skewed" : "uniform"}};
}

std::vector<std::string> remarks_on(const Json& results) {
    constexpr double rfc_2544_seconds = 60;
    const Json& options = results["options"];
    const double allowed_width = options["width"];
    double longest_pause = 0;
    double width = 0;
    bool unheld = false;
    for (const Json& row : results["trials"]) {
        if (row["limited_by_pauses"]) {
            longest_pause = std::max(longest_pause, row["longest_pause_ms"].get<double>());
        }
        if (const Json& upper = row["upper_bound_mpps"]; upper.is_number()) {
            width = std::max(width, 1 - row["offered_mpps"].get<double>() / upper.get<double>());
        }
        unheld |= row["trial"] == "no loss" && row["seconds"] < rfc_2544_seconds - 1e-6;
    }
    std::vector<std::string> remarks;
    if (options["steps"] != 0) {
        remarks.push_back(search_remark(options));
    }
    if (width > 1.001 * allowed_width) {
        remarks.push_back(fmt::format(
            "The search ended early: a load that failed lies up to {:g}% above one that passed.",
            std::round(1000 * width / (1 - width)) / 10));
    }
    if (unheld) {
        remarks.emplace_back("The 60 s hold of RFC 2544 was left out; --hold 60 adds it.");
    }
    if (longest_pause > 0) {
        remarks.push_back(fmt::format(
            "This machine's own pauses set the limit in the rows marked so; the longest took "
            "{:.1f} ms. The generator's ring holds {} frames; --ring sets that.",
            longest_pause, options["ring"].get<int>()));
    }
    if (!results["frames_copied"]) {
        remarks.emplace_back(
            "Frames in memory are not copied, so bits a second count bytes that nobody touched.");
    }
    return remarks;
}

}  // namespace waypost::cli
