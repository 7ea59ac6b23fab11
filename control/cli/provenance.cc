#include "control/cli/provenance.h"

#include <nlohmann/json.hpp>

#include "control/cli/invocation.h"
#include "control/core/shell_word.h"
#include "control/core/this_machine.h"
#include "control/core/version.h"

namespace waypost::cli {

void add_provenance(nlohmann::ordered_json& result, std::uint64_t seed) {
    std::string command = "waypost";
    for (const std::string& word : invocation().words) {
        command += " " + for_a_shell(word);
    }
    result["command"] = command;
    result["seed"] = seed;
    result["version"] = WAYPOST_VERSION;
    result["machine"] = describe_machine();
}

}  // namespace waypost::cli
