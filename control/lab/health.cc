#include "control/lab/health.h"

#include <linux/magic.h>
#include <sys/vfs.h>

#include <algorithm>

#include "control/lab/guests/outside.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

bool namespace_exists(const std::string& name) {
    struct statfs facts {};
    return statfs(namespace_path(name).c_str(), &facts) == 0 && facts.f_type == NSFS_MAGIC;
}

std::vector<std::string> examine(Lab& lab, Wiring& wiring, const Member& member,
                                 const Lab::Ends& ends) {
    std::vector<std::string> found;
    std::optional<InNamespace> there;
    if (member.has_namespace) {
        if (!namespace_exists(lab.namespace_of(member.host))) {
            return {"the namespace is gone"};
        }
        there.emplace(lab.namespace_of(member.host));
        Netlink netlink;
        for (const std::string& what : host_differences(netlink, host_of(lab, member))) {
            found.push_back(host_interface + (" " + what));
        }
    }
    wiring.examine(member, ends, found);
    return found;
}

}  // namespace

std::vector<Difference> differences(Lab& lab, Members members) {
    const std::unique_ptr<Wiring> wiring = wiring_of(lab);
    const Options& options = lab.state.options;
    const auto ends = options.in_memory() ? std::vector<Lab::Ends>() : lab.ends_by_host();
    std::vector<Difference> found;
    for (const Member* member : members) {
        for (std::string& what :
             examine(lab, *wiring, *member, ends.empty() ? Lab::Ends() : ends[member->host])) {
            found.push_back({member, std::move(what)});
        }
        if (const std::string what = member->id == options.outside ? outside_difference(lab) : "";
            !what.empty()) {
            found.push_back({member, "the way out " + what});
        }
    }
    return found;
}

std::vector<std::string> mend(Lab& lab, Members members) {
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
    for (const Member* member : damaged) {
        if (const std::string name = lab.namespace_of(member->host);
            member->has_namespace && !namespace_exists(name)) {
            remove_namespace(name);
            create_node_namespace(name);
            // Its forwarder is still in the namespace that has lost its name.
            if (member->plane == Plane::dpdk) {
                Daemon::stop({lab.forwarder(*member)});
            }
        }
    }
    wiring_of(lab)->mend(damaged);
    if (std::ranges::count(damaged, lab.state.options.outside, &Member::id) > 0) {
        start_outside(lab);
    }
    return sentences;
}

}  // namespace waypost::lab
