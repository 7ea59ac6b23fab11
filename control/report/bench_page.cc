#include "control/report/bench_page.h"

#include <nlohmann/json.hpp>

#include "control/core/json.h"
#include "control/core/text.h"
#include "control/report/embed.h"
#include "control/report/page_text.h"

namespace waypost {

std::string bench_page(const nlohmann::ordered_json& results) {
    nlohmann::ordered_json shown = results;
    const auto make_names_printable = [](nlohmann::ordered_json& links) {
        for (nlohmann::ordered_json& link : links) {
            for (const char* end : {"from_name", "to_name"}) {
                link[end] = printable(link[end].get<std::string>());
            }
        }
    };
    make_names_printable(shown["busiest_links"]);
    if (shown.contains("demands")) {
        make_names_printable(shown["demands"]["links"]);
    }
    return page_with_data(bench_page_text, json_text(shown));
}

}  // namespace waypost
