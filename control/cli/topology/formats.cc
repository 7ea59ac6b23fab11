// waypost formats
#include <algorithm>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/topology/formats/format.h"

namespace waypost::cli {
namespace {

std::string without_markup(std::string text) {
    std::erase(text, '`');
    return text;
}

int list_formats(bool json) {
    std::vector<Format> formats = all_formats();
    std::ranges::sort(formats, {}, &Format::name);
    nlohmann::ordered_json listed = nlohmann::ordered_json::array();
    TextTable table({"format", "reads", "attributes of links"});
    for (const Format& format : formats) {
        const std::string reads = without_markup(format.reads);
        const std::string values = without_markup(format.values);
        table.add({format.name, reads, values});
        listed.push_back({{"name", format.name}, {"reads", reads}, {"attributes", values}});
    }
    if (json) {
        print_json({{"formats", listed}});
    } else {
        table.print();
    }
    return 0;
}

}  // namespace

void add_formats_commands(Command& program) {
    const auto json = std::make_shared<bool>(false);
    program.add("formats", "List the formats of topology files that are read", "waypost formats")
        .flag("--json", *json, "Print JSON")
        .action([json] { return list_formats(*json); });
}

}  // namespace waypost::cli
