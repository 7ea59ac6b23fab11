#include "control/cli/bench/matrix.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/cli/output.h"
#include "control/core/text.h"
#include "control/report/figures.h"

namespace waypost::cli {

traffic::MatrixRig set_up_matrix(const std::string& lab_name, const DemandSource& demands,
                                 const TopologySource& topology) {
    return traffic::matrix_rig(lab_name, [&](const Graph& graph) {
        if (!topology.argument().empty()) {
            return demands.load(topology.load_whole().graph, graph, topology.options());
        }
        Traffic traffic = demands.load(graph, graph, topology.options());
        if (traffic.demands.by_place) {
            note(
                "the demands count nodes by their place in the lab; if the lab lacks any node of "
                "the topology's file, name that file with --plan");
        }
        return traffic;
    });
}

nlohmann::ordered_json matrix_json(const traffic::MatrixRig& matrix, const traffic::Played& played,
                                   double scale) {
    std::vector<std::size_t> order;
    for (std::size_t link = 0; link < matrix.predicted.size(); ++link) {
        if (matrix.predicted[link] > 0 || played.measured[link] > 0) {
            order.push_back(link);
        }
    }
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t link) {
        const LinkLoad load = {.load = matrix.predicted[link], .capacity = matrix.capacities[link]};
        return std::pair(load.utilization().value_or(0), load.load);
    });
    nlohmann::ordered_json links = nlohmann::ordered_json::array();
    for (const std::size_t link : order) {
        const Identity& from = matrix.rig.nodes.at(matrix.rig.links[link].first);
        const Identity& to = matrix.rig.nodes.at(matrix.rig.links[link].second);
        const double capacity = matrix.capacities[link];
        links.push_back({{"from", from.id},
                         {"to", to.id},
                         {"from_name", from.name},
                         {"to_name", to.name},
                         {"predicted", scale * matrix.predicted[link]},
                         {"measured", played.measured[link]},
                         {"capacity", capacity > 0 ? nlohmann::ordered_json(capacity)
                                                   : nlohmann::ordered_json()}});
    }
    return {{"count", matrix.demands.list.size()},
            {"scale", scale},
            {"total", scale * matrix.demands.total()},
            {"unit", matrix.demands.unit.name},
            {"frame_bytes", played.frames.frame_bytes},
            {"sent_share", 1.0 * played.trial.sent.frames / played.trial.sent.offered},
            {"loss", played.trial.loss()},
            {"links", links}};
}

void print_matrix(const nlohmann::ordered_json& matrix) {
    constexpr std::size_t most_shown = 10;
    const nlohmann::ordered_json& links = matrix["links"];
    const std::string unit = matrix["unit"];
    TextTable table({"fullest links", "predicted " + unit, "measured " + unit, "difference %",
                     "capacity " + unit});
    for (std::size_t index = 0; index < std::min(most_shown, links.size()); ++index) {
        const nlohmann::ordered_json& link = links[index];
        const double predicted = link["predicted"];
        const double measured = link["measured"];
        table.add(
            {link["from_name"].get<std::string>() + " -> " + link["to_name"].get<std::string>(),
             load_text(predicted), load_text(measured),
             predicted > 0 ? fmt::format("{:.1f}", 100 * (measured / predicted - 1)) : "-",
             link["capacity"].is_null() ? "-" : load_text(link["capacity"])});
    }
    print_line();
    print_line(fmt::format("{} at scale {:g}: {} {} in all, of which {:.2f}% were lost",
                           counted(matrix["count"], "demand"), matrix["scale"].get<double>(),
                           load_text(matrix["total"]), unit, 100 * matrix["loss"].get<double>()));
    table.print();
    if (links.size() > most_shown) {
        print_line(fmt::format("--json and --csv list all {} loaded directions.", links.size()));
    }
}

void print_matrix_csv(const nlohmann::ordered_json& matrix) {
    print_line("from,to,predicted,measured,capacity,unit");
    for (const nlohmann::ordered_json& link : matrix["links"]) {
        print_line(
            joined({csv_text(link["from"]), csv_text(link["to"]), link["predicted"].dump(),
                    link["measured"].dump(),
                    link["capacity"].is_null() ? "" : link["capacity"].dump(), matrix["unit"]},
                   ","));
    }
}

}  // namespace waypost::cli
