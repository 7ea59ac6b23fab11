#include "control/report/run_page.h"

#include <nlohmann/json.hpp>

#include "control/core/json.h"
#include "control/report/embed.h"
#include "control/report/page_text.h"

namespace waypost {

std::string run_page(const nlohmann::ordered_json& results) {
    nlohmann::ordered_json shown = with_printable_texts(results);
    // Of the flows that are not drawn, the page gives only the totals.
    for (nlohmann::ordered_json& run : shown["runs"]) {
        nlohmann::ordered_json& flows = run["summary"]["flows"];
        nlohmann::ordered_json all = {{"name", "all flows"}, {"count", flows.size()}};
        for (const char* key : {"sent", "received", "lost"}) {
            std::uint64_t sum = 0;
            for (const nlohmann::ordered_json& flow : flows) {
                sum += flow[key].get<std::uint64_t>();
            }
            all[key] = sum;
        }
        flows.erase(flows.begin() + std::ssize(run["picture"]["flows"]), flows.end());
        run["summary"]["all_flows"] = all;
    }
    return page_with_data(run_page_text, json_text(shown));
}

}  // namespace waypost
