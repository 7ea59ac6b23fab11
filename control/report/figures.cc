#include "control/report/figures.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include <cmath>
#include "control/core/text.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

using Json = nlohmann::ordered_json;

struct Column {
    const char* key;  // in CSV
    const char* group;
    const char* heading;
    int decimals;
    double (*value)(const Measures&);
};

const std::vector<Column> usual_columns = {
    {"entries_mean", "entries", "mean", 2, [](const Measures& row) { return row.entries.mean; }},
    {"entries_max", "", "max", 0, [](const Measures& row) { return row.entries.max; }},
    {"bytes_mean", "bytes", "mean", 0, [](const Measures& row) { return row.bytes.mean; }},
    {"bytes_max", "", "max", 0, [](const Measures& row) { return row.bytes.max; }},
    {"address_bits", "address", "bits", 0,
     [](const Measures& row) -> double { return row.address_bits; }},
    {"header_bytes", "header", "bytes", 0,
     [](const Measures& row) -> double { return row.header_bytes; }},
    {"stretch_mean", "stretch", "mean", 3, [](const Measures& row) { return row.stretch.mean; }},
    {"stretch_p99", "", "p99", 2, [](const Measures& row) { return row.stretch_p99; }},
    {"stretch_max", "", "max", 2, [](const Measures& row) { return row.stretch.max; }},
    {"shortest_percent", "shortest", "%", 1,
     [](const Measures& row) { return 100 * row.shortest_share; }},
    {"busiest_link_routes", "busiest", "link", 0,
     [](const Measures& row) -> double { return row.busiest_load; }},
    {"build_seconds", "build", "s", 3, [](const Measures& row) { return row.build_seconds; }},
};

std::vector<Column> columns_of(const Comparison& comparison) {
    std::vector<Column> columns = usual_columns;
    if (!comparison.schemes.empty() && comparison.schemes.front().failures) {
        columns.insert(
            columns.end() - 1,
            {{"bytes_of_detours_mean", "detour", "bytes", 0,
              [](const Measures& row) { return row.failures ? row.detour_bytes.mean : NAN; }},
             {"failure_stretch_mean", "after a cut", "mean", 3,
              [](const Measures& row) { return row.failures ? row.failures->stretch.mean : NAN; }},
             {"failure_stretch_max", "", "max", 2,
              [](const Measures& row) { return row.failures ? row.failures->stretch.max : NAN; }}});
    }
    return columns;
}

// A plan that no data plane takes has no table images to measure, and nobody timed a given one.
bool is_unknown(const Column& column, const Measures& measures) {
    return std::isnan(column.value(measures)) ||
           (!measures.limit.empty() && std::string_view(column.key).starts_with("bytes"));
}

std::vector<Measures> with_full_table(const Comparison& comparison) {
    std::vector<Measures> rows = comparison.schemes;
    rows.push_back(comparison.full_table);
    return rows;
}

std::vector<Measures> with_curves(const Comparison& comparison) {
    std::vector<Measures> listed = comparison.schemes;
    for (const Curve& curve : comparison.curves) {
        for (const auto& [value, measures] : curve.points) {
            listed.push_back(measures);
            listed.back().scheme = fmt::format("{} {}", curve.scheme, value);
        }
    }
    listed.push_back(comparison.full_table);
    return listed;
}

Json traffic_json(const Graph& graph, const TrafficLoad& traffic) {
    const LinkLoad& link = traffic.fullest;
    const std::optional<double> utilization = link.utilization();
    return {{"utilization", utilization ? Json(*utilization) : Json()},
            {"fullest_link",
             {{"from", graph.id(link.from)},
              {"to", graph.id(link.to)},
              {"from_name", graph.name(link.from)},
              {"to_name", graph.name(link.to)},
              {"load", link.load},
              {"capacity", utilization ? Json(link.capacity) : Json()}}},
            {"traffic_stretch", traffic.stretch}};
}

Json measures_json(const Graph& graph, const Measures& row) {
    Json json = {
        {"name", row.scheme},
        {"guarantee", row.guarantee},
        {"entries", {{"mean", row.entries.mean}, {"max", row.entries.max}}},
        {"bytes", {{"mean", row.bytes.mean}, {"max", row.bytes.max}}},
        {"address_bits", row.address_bits},
        {"header_bytes", row.header_bytes},
        {"stretch",
         {{"mean", row.stretch.mean},
          {"p99", row.stretch_p99},
          {"max", row.stretch.max},
          {"shortest_share", row.shortest_share},
          {"shares", row.stretch_shares}}},
        {"busiest_link",
         {{"routes", row.busiest_load},
          {"from", row.busiest_link[0]},
          {"to", row.busiest_link[1]}}},
        {"build_seconds", row.build_seconds},
    };
    if (const std::optional<Failures>& failures = row.failures) {
        json["detour_bytes"] = {{"mean", row.detour_bytes.mean}, {"max", row.detour_bytes.max}};
        json["failures"] = failures_json(*failures);
    }
    if (!row.limit.empty()) {
        json["bytes"] = nullptr;
        json["limit"] = row.limit;
    }
    if (!row.given.empty()) {
        json["plan"] = row.given;
    }
    if (row.traffic) {
        json.update(traffic_json(graph, *row.traffic));
    }
    return json;
}

std::string traffic_csv(const Graph& graph, const TrafficLoad& traffic, const RateUnit& unit) {
    const LinkLoad& link = traffic.fullest;
    const std::optional<double> utilization = link.utilization();
    return fmt::format(",{},{:.10g},{},{},{},{:.10g}",
                       utilization ? fmt::format("{:.10g}", *utilization) : "", link.load,
                       unit.name, csv_text(graph.id(link.from)), csv_text(graph.id(link.to)),
                       traffic.stretch);
}

}  // namespace

std::vector<std::vector<std::string>> comparison_rows(const Comparison& comparison) {
    const std::vector<Column> columns = columns_of(comparison);
    std::vector<std::vector<std::string>> rows = {{""}, {"scheme"}};
    for (const Column& column : columns) {
        rows[0].emplace_back(column.group);
        rows[1].emplace_back(column.heading);
    }
    for (const Measures& measures : with_curves(comparison)) {
        std::vector<std::string>& row = rows.emplace_back(1, measures.scheme);
        for (const Column& column : columns) {
            row.push_back(is_unknown(column, measures)
                              ? "-"
                              : fmt::format("{:.{}f}", column.value(measures), column.decimals));
        }
    }
    return rows;
}

std::string csv_text(const std::string& text) {
    std::string field = text.find_first_of("=+-@") == 0 ? "\"'" : "\"";
    for (const char symbol : printable(text)) {
        field.append(symbol == '"' ? 2 : 1, symbol);
    }
    return field + "\"";
}

std::string load_text(double rate) {
    return rate >= 1000 && rate < 1e15 ? fmt::format("{:.0f}", rate) : fmt::format("{:.4g}", rate);
}

std::vector<std::vector<std::string>> traffic_rows(const Graph& graph,
                                                   const Comparison& comparison) {
    std::vector<std::vector<std::string>> rows = {{"scheme", "utilization %",
                                                   "load " + comparison.traffic->demands.unit.name,
                                                   "stretch by traffic", "fullest link"}};
    for (const Measures& measures : with_curves(comparison)) {
        if (measures.traffic) {
            const LinkLoad& link = measures.traffic->fullest;
            const std::optional<double> utilization = link.utilization();
            rows.push_back({measures.scheme,
                            utilization ? fmt::format("{:.1f}", 100 * *utilization) : "-",
                            load_text(link.load), fmt::format("{:.3f}", measures.traffic->stretch),
                            printable(describe_node(graph, link.from) + " -> " +
                                      describe_node(graph, link.to))});
        }
    }
    if (comparison.traffic->capacities.known() == 0) {
        for (std::vector<std::string>& row : rows) {
            row.erase(row.begin() + 1);
        }
    }
    return rows;
}

std::string traffic_scope(const Graph& graph, const Traffic& traffic) {
    const Demands& demands = traffic.demands;
    // Users check this against their file's own sum, so it keeps more digits than a load.
    const double sum = demands.total();
    const std::string total = sum < 1e5 ? fmt::format("{:.6g}", sum) : load_text(sum);
    std::string text = fmt::format("{} of {} {} in all", counted(demands.list.size(), "demand"),
                                   total, demands.unit.name);
    if (const std::size_t known = traffic.capacities.known(); known == 0) {
        text +=
            "; the topology gives no capacities, so this is load and not utilization (--capacity "
            "sets them)";
    } else if (known < graph.link_count()) {
        text += fmt::format("; utilization covers only the {} of {} links that have a capacity",
                            known, graph.link_count());
    }
    return text;
}

std::string comparison_scope(const Graph& graph, const Comparison& comparison) {
    return fmt::format(
        "{}, {}, {} {}", counted(graph.size(), "node"), counted(graph.link_count(), "link"),
        comparison.sampled ? "a sample of" : "all", counted(comparison.pairs, "pair"));
}

Json failures_json(const Failures& failures) {
    return {{"links", failures.links},
            {"bridges", failures.bridges},
            {"survived", failures.survived},
            {"sampled", failures.sampled},
            {"stretch", {{"mean", failures.stretch.mean}, {"max", failures.stretch.max}}}};
}

Json comparison_json(const Graph& graph, const Comparison& comparison) {
    Json json = {{"nodes", graph.size()},
                 {"links", graph.link_count()},
                 {"pairs", comparison.pairs},
                 {"sampled", comparison.sampled},
                 {"stretch_classes", stretch_classes},
                 {"schemes", Json::array()},
                 {"full_table", measures_json(graph, comparison.full_table)},
                 {"left_out", Json::object()},
                 {"curves", Json::array()}};
    for (const Measures& measures : comparison.schemes) {
        json["schemes"].push_back(measures_json(graph, measures));
    }
    for (const Curve& curve : comparison.curves) {
        Json points = Json::array();
        for (const auto& [value, measures] : curve.points) {
            points.push_back(measures_json(graph, measures));
            points.back()["value"] = value;
        }
        json["curves"].push_back(
            {{"name", curve.scheme}, {"option", curve.option}, {"points", points}});
    }
    for (const auto& [name, reason] : comparison.left_out) {
        json["left_out"][name] = reason;
    }
    if (const Traffic* traffic = comparison.traffic.get()) {
        json["demands"] = {{"count", traffic->demands.list.size()},
                           {"total", traffic->demands.total()},
                           {"unit", traffic->demands.unit.name},
                           {"links_with_capacity", traffic->capacities.known()}};
    }
    return json;
}

std::string comparison_csv(const Graph& graph, const Comparison& comparison) {
    const std::vector<Column> columns = columns_of(comparison);
    std::string text = "scheme";
    for (const Column& column : columns) {
        text += fmt::format(",{}", column.key);
    }
    text += ",busiest_link_from,busiest_link_to,pairs,sampled";
    text += comparison.traffic ? ",utilization,fullest_link_load,load_unit,fullest_link_from,"
                                 "fullest_link_to,traffic_stretch\n"
                               : "\n";
    for (const Measures& measures : with_full_table(comparison)) {
        text += csv_text(measures.scheme);
        for (const Column& column : columns) {
            text += is_unknown(column, measures) ? ","
                                                 : fmt::format(",{:.10g}", column.value(measures));
        }
        text +=
            fmt::format(",{},{},{},{}", csv_text(measures.busiest_link[0]),
                        csv_text(measures.busiest_link[1]), comparison.pairs, comparison.sampled);
        if (measures.traffic) {
            text += traffic_csv(graph, *measures.traffic, comparison.traffic->demands.unit);
        }
        text += '\n';
    }
    return text;
}

}  // namespace waypost
