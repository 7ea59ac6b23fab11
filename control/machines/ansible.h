// Has Ansible read an inventory, and run `waypost lab part` on its machines side by side.
#pragma once

#include <map>

#include "control/machines/testbed.h"
#include "control/system/state_folder.h"

namespace waypost {

// Ansible keeps its files in `folder`, and holds that folder's lock. So if this command is killed,
// the next one waits for the step that was under way.

// With what the host variables say. Throws InputError, with Ansible's reason.
std::vector<Machine> read_inventory(const Testbed& testbed, const StateFolder& folder);

struct Order {
    std::vector<std::string> words;  // after `lab part`
    std::string input;
};

struct Reply {
    bool was_reached = false;
    std::string failure;  // empty if it has succeeded
    std::string output;
    // How Ansible has got there, as in a Machine.
    std::string host;
    std::vector<std::string> login;
    std::vector<std::string> become;
};

// By the machines' places in the testbed.
std::map<std::uint32_t, Reply> run_on_machines(const Testbed& testbed, const StateFolder& folder,
                                               const std::map<std::uint32_t, Order>& orders);
// Throws Failure, with the name and the reason of each machine that has failed.
void require_success(const Testbed& testbed, const std::map<std::uint32_t, Reply>& replies);

}  // namespace waypost
