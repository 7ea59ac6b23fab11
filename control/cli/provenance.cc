#include "control/cli/provenance.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "control/cli/invocation.h"
#include "control/core/this_machine.h"
#include "control/core/version.h"

namespace waypost::cli {

std::string for_a_shell(const std::string& word) {
    const auto is_plain = [](unsigned char symbol) {
        return std::isalnum(symbol) != 0 ||
               std::string_view("%+,-./:=@_").find(static_cast<char>(symbol)) != std::string::npos;
    };
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
        return word;
    }
    std::string quoted = "'";
    for (const char symbol : word) {
        quoted += symbol == '\'' ? "'\\''" : std::string(1, symbol);
    }
    return quoted + "'";
}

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
