#include "control/system/advice.h"

#include <cstdlib>

#include "control/system/process.h"

namespace waypost {
namespace {

std::string advised_lab;

}  // namespace

std::string advice(const std::string& command) {
    const bool through_sudo = acts_as_root() && std::getenv("SUDO_USER") != nullptr;
    return (through_sudo ? "`sudo " : "`") + command + "`";
}

std::string advice_needing_root(const std::string& command) {
    return acts_as_root() ? advice(command) : "`sudo " + command + "`";
}

void advise_for_lab(const std::string& name) {
    advised_lab = name;
}

std::string own_advice(const std::string& words) {
    if (advised_lab.empty()) {
        return advice("waypost node " + words);
    }
    return advice("waypost lab " + words +
                  (advised_lab == "default" ? "" : " --name " + advised_lab));
}

std::string advice_to_end() {
    return own_advice(advised_lab.empty() ? "detach" : "down");
}

std::string advice_to_mend() {
    return own_advice(advised_lab.empty() ? "apply PLAN" : "apply");
}

}  // namespace waypost
