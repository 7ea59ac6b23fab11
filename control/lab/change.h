// Changes a running lab, by the steps of a Rollout. Each step is recorded first, and the next
// change completes or undoes one that was cut short.
#pragma once

#include <chrono>

#include "control/lab/lab.h"

namespace waypost::lab {

struct Change {
    std::size_t changed_tables = 0;  // of the nodes that stay
    std::size_t added_nodes = 0;
    std::size_t removed_nodes = 0;
    std::size_t added_links = 0;
    std::size_t removed_links = 0;
    std::size_t restarted_forwarders = 0;
    std::vector<std::vector<std::string>> parts;  // the ids in each connected part
    std::string stand_in;             // the scheme that routes where the plan's own cannot
    std::vector<std::string> mended;  // what users had changed by hand
    Warnings warnings;
};

// Without a plan it only mends. The lab keeps its `relabel` program for as long as its scheme
// stays, unless it is given another.
Change apply(Lab& lab, std::optional<Plan> plan, const Filter& relabel = {});

// The ends of a link that goes down notice that after `detect`, and the reroute follows.
Change set_link_down(Lab& lab, const std::string& a, const std::string& b, bool down, bool reroute,
                     std::chrono::nanoseconds detect = {});

// `edit` sets the loss or the timing. Returns the link as it then is.
Wire impair_link(Lab& lab, const std::string& a, const std::string& b,
                 const std::function<void(Wire&)>& edit, Change& change);

}  // namespace waypost::lab
