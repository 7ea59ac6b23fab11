// waypost schemes
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/core/text.h"
#include "control/plan/structure.h"
#include "control/schemes/registry.h"

namespace waypost::cli {
namespace {

int list_schemes(bool json) {
    nlohmann::ordered_json listed = nlohmann::ordered_json::array();
    TextTable table({"scheme", "kind", "guarantee", "options"});
    for (const Scheme& scheme : all_schemes()) {
        const std::string kind(kind_name(scheme.kind));
        std::vector<std::string> options;
        for (const SchemeOption& option : scheme.options) {
            options.push_back("--" + option.name);
        }
        table.add({scheme.name, kind, scheme.guarantee, joined(options, " ")});
        listed.push_back({{"name", scheme.name},
                          {"kind", kind},
                          {"guarantee", scheme.guarantee},
                          {"paper", scheme.paper},
                          {"options", options}});
    }
    if (json) {
        print_json({{"schemes", listed}});
    } else {
        table.print();
    }
    return 0;
}

}  // namespace

void add_schemes_commands(Command& program) {
    const auto json = std::make_shared<bool>(false);
    program.add("schemes", "List the schemes and their guarantees", "waypost schemes")
        .flag("--json", *json, "Print JSON, which names each scheme's paper too")
        .action([json] { return list_schemes(*json); });
}

}  // namespace waypost::cli
