#include "control/report/figures.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/core/text.h"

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

const std::vector<Column> columns = {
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

// A plan that no data plane takes has no table images to measure.
bool is_unknown(const Column& column, const Measures& measures) {
    return !measures.limit.empty() && std::string_view(column.key).starts_with("bytes");
}

std::vector<Measures> with_full_table(const Comparison& comparison) {
    std::vector<Measures> rows = comparison.schemes;
    rows.push_back(comparison.full_table);
    return rows;
}

Json measures_json(const Measures& row) {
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
    if (!row.limit.empty()) {
        json["bytes"] = nullptr;
        json["limit"] = row.limit;
    }
    return json;
}

std::string csv_text(const std::string& text) {
    std::string field = text.find_first_of("=+-@") == 0 ? "\"'" : "\"";
    for (const char symbol : printable(text)) {
        field.append(symbol == '"' ? 2 : 1, symbol);
    }
    return field + "\"";
}

}  // namespace

std::vector<std::vector<std::string>> comparison_rows(const Comparison& comparison) {
    std::vector<std::vector<std::string>> rows = {{""}, {"scheme"}};
    for (const Column& column : columns) {
        rows[0].emplace_back(column.group);
        rows[1].emplace_back(column.heading);
    }
    std::vector<Measures> listed = comparison.schemes;
    for (const Curve& curve : comparison.curves) {
        for (const auto& [value, measures] : curve.points) {
            listed.push_back(measures);
            listed.back().scheme = fmt::format("{} {}", curve.scheme, value);
        }
    }
    listed.push_back(comparison.full_table);
    for (const Measures& measures : listed) {
        std::vector<std::string>& row = rows.emplace_back(1, measures.scheme);
        for (const Column& column : columns) {
            row.push_back(is_unknown(column, measures)
                              ? "-"
                              : fmt::format("{:.{}f}", column.value(measures), column.decimals));
        }
    }
    return rows;
}

std::string comparison_scope(const Graph& graph, const Comparison& comparison) {
    return fmt::format(
        "{}, {}, {} {}", counted(graph.size(), "node"), counted(graph.link_count(), "link"),
        comparison.sampled ? "a sample of" : "all", counted(comparison.pairs, "pair"));
}

Json comparison_json(const Graph& graph, const Comparison& comparison) {
    Json json = {{"nodes", graph.size()},
                 {"links", graph.link_count()},
                 {"pairs", comparison.pairs},
                 {"sampled", comparison.sampled},
                 {"stretch_classes", stretch_classes},
                 {"schemes", Json::array()},
                 {"full_table", measures_json(comparison.full_table)},
                 {"left_out", Json::object()},
                 {"curves", Json::array()}};
    for (const Measures& measures : comparison.schemes) {
        json["schemes"].push_back(measures_json(measures));
    }
    for (const Curve& curve : comparison.curves) {
        Json points = Json::array();
        for (const auto& [value, measures] : curve.points) {
            points.push_back(measures_json(measures));
            points.back()["value"] = value;
        }
        json["curves"].push_back(
            {{"name", curve.scheme}, {"option", curve.option}, {"points", points}});
    }
    for (const auto& [name, reason] : comparison.left_out) {
        json["left_out"][name] = reason;
    }
    return json;
}

std::string comparison_csv(const Comparison& comparison) {
    std::string text = "scheme";
    for (const Column& column : columns) {
        text += fmt::format(",{}", column.key);
    }
    text += ",busiest_link_from,busiest_link_to,pairs,sampled\n";
    for (const Measures& measures : with_full_table(comparison)) {
        text += measures.scheme;
        for (const Column& column : columns) {
            text += is_unknown(column, measures) ? ","
                                                 : fmt::format(",{:.10g}", column.value(measures));
        }
        text +=
            fmt::format(",{},{},{},{}\n", csv_text(measures.busiest_link[0]),
                        csv_text(measures.busiest_link[1]), comparison.pairs, comparison.sampled);
    }
    return text;
}

}  // namespace waypost
