#include "control/lab/health.h"

#include <algorithm>

#include "control/fabric/watcher.h"
#include "control/lab/guests/attached.h"
#include "control/lab/guests/outside.h"
#include "control/lab/probe/capture.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

std::vector<std::string> examine(Lab& lab, Wiring& wiring, const Member& member,
                                 const Lab::Ends& ends) {
    if (std::string ended = attached_difference(lab, member); !ended.empty()) {
        return {std::move(ended)};
    }
    if (!std::ranges::all_of(wiring.namespaces_of(member), namespace_exists)) {
        return {"the namespace is gone"};
    }
    std::vector<std::string> found;
    if (member.has_namespace && !lab.traits(member).elsewhere) {
        const InNamespace there(lab.host_namespace(member));
        Netlink netlink;
        for (const std::string& what : host_differences(netlink, host_of(lab, member))) {
            found.push_back(host_interface + (" " + what));
        }
    }
    wiring.examine(member, ends, found);
    return found;
}

void mend_namespaces(Lab& lab, const Member& member, Warnings& warnings) {
    follow_attached(lab, member, warnings);
    // A backend of its own is still in the namespace that has lost its name.
    if (lab.traits(member).alone && !namespace_exists(lab.namespace_of(member.host))) {
        lab.backend(member).stop();
    }
    provide_namespaces(lab, member, warnings);
}

}  // namespace

std::vector<Difference> differences(Lab& lab, Members members) {
    const std::unique_ptr<Wiring> wiring = wiring_of(lab);
    const Options& options = lab.state.options;
    const auto ends = wiring->interfaces_by_host();
    const std::set<std::uint32_t> abandoned = abandoned_captures(lab);
    std::vector<Difference> found;
    if (!members.empty() && has_lost_watcher(lab.folder().path())) {
        found.push_back({members.front(), "the watcher of the lab's carriers is dead"});
    }
    for (const Member* member : members) {
        for (std::string& what :
             examine(lab, *wiring, *member, ends.empty() ? Lab::Ends() : ends[member->host])) {
            found.push_back({member, std::move(what)});
        }
        if (abandoned.contains(member->host)) {
            found.push_back({member, "a capture that was killed keeps frames off the fast path"});
        }
        if (const std::string what = member->id == options.outside ? outside_difference(lab) : "";
            !what.empty()) {
            found.push_back({member, "the way out " + what});
        }
    }
    return found;
}

std::vector<std::string> mend(Lab& lab, Members members, Warnings& warnings) {
    std::vector<std::string> sentences;
    std::vector<const Member*> damaged;
    for (const Difference& difference : differences(lab, members)) {
        sentences.push_back(difference.sentence());
        if (damaged.empty() || damaged.back() != difference.member) {
            damaged.push_back(difference.member);
        }
    }
    if (damaged.empty()) {
        return {};
    }
    for (const std::uint32_t host : abandoned_captures(lab)) {
        lab.dataplane(lab.member(host)).end_capture(host);
    }
    for (const Member* member : damaged) {
        mend_namespaces(lab, *member, warnings);
    }
    wiring_of(lab)->mend(damaged);
    if (std::ranges::count(damaged, lab.state.options.outside, &Member::id) > 0) {
        start_outside(lab);
    }
    return sentences;
}

}  // namespace waypost::lab
