#include "control/lab/watch.h"

#include "control/fabric/watcher.h"
#include "control/lab/wiring/wiring.h"

namespace waypost::lab {

void keep_watch(Lab& lab, bool is_protected) {
    const std::vector<Lab::Ends> ends =
        is_protected ? wiring_of(lab)->interfaces_by_host() : std::vector<Lab::Ends>();
    WatchOrder order;
    for (const Member* member : ends.empty() ? std::vector<const Member*>() : lab.members()) {
        if (!lab.is_alive(*member)) {
            continue;
        }
        order.nodes.push_back(watched_node(lab.backend(*member), lab.namespace_of(member->host)));
        for (const auto& [wire, side] : ends[member->host]) {
            order.nodes.back().links.push_back(
                {lab.slot(wire->ends[side]), wire->ends[side].index});
        }
    }
    waypost::keep_watch(lab.folder().path(), order);
}

void keep_watch(Lab& lab) {
    if (const auto& folder = lab.folder().path();
        has_lost_watcher(folder) || watcher_in(folder).process()) {
        keep_watch(lab, true);
    }
}

}  // namespace waypost::lab
