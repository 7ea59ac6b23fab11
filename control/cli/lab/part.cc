// `lab part`: what the commands of a lab across machines run on each of them.
#include "control/lab/parts/part.h"

#include <cstring>
#include <nlohmann/json.hpp>

#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/lab/guests/guests.h"
#include "control/lab/lifecycle.h"

namespace waypost::cli {
namespace {

// `hosts` are numbers with commas between them.
int exec_in_part(const std::string& name, const std::string& hosts,
                 const std::vector<std::string>& command, bool alone) {
    lab::Lab lab = lab::Lab::open(name, Access::read);
    std::vector<const lab::Member*> members;
    for (const std::string& host : split(hosts, ',')) {
        members.push_back(&lab.member(parse_integer(host).value_or(UINT32_MAX)));
    }
    if (alone) {
        const int error = lab::become_guest(lab, *members.at(0), command);
        note(fmt::format("cannot run {}: {}", command[0], std::strerror(error)));
        return lab::status_for(error);
    }
    lab::run_guests_for_caller(lab, members, command);
    return 0;
}

int serve_part(const std::vector<std::string>& words) {
    const std::string verb = words.empty() ? "" : words[0];
    const std::string name = words.size() > 1 ? words[1] : "";
    if (verb == "check") {
        print_raw(lab::machine_facts() + "\n");
    } else if (verb == "settle" || verb == "restart") {
        const std::string input = read_file("-");
        lab::settle_part(name, input.substr(std::min(input.find('{'), input.size())),
                         verb == "restart");
    } else if (verb == "ready") {
        const lab::Lab lab = lab::Lab::open_from_outside(name, Access::read);
        lab.backend(lab.state.members.front()).mark_ready();
        print_raw("ready\n");
    } else if (verb == "examine") {
        print_raw(lab::examine_part(name) + "\n");
    } else if (verb == "relay") {
        lab::relay(name);
    } else if (verb == "down") {
        auto survivors = nlohmann::json::array();
        for (const lab::Survivor& each :
             lab::take_down(name).value_or(std::vector<lab::Survivor>())) {
            survivors.push_back({each.id, printable(each.command), each.hostname});
        }
        print_raw(survivors.dump() + "\n");
    } else if ((verb == "exec" || verb == "exec-many") && words.size() > 3) {
        return exec_in_part(name, words[2], {words.begin() + 3, words.end()}, verb == "exec");
    } else {
        throw InputError("`lab part` is for waypost's own use; see `waypost lab up --machines`");
    }
    return 0;
}

}  // namespace

void add_lab_part_command(Command& group) {
    const auto words = std::make_shared<std::vector<std::string>>();
    group.add("part", "What `lab up --machines` runs on each machine", "waypost lab part check")
        .option("WORDS", *words, "The step")
        .action([words] { return serve_part(*words); });
}

}  // namespace waypost::cli
