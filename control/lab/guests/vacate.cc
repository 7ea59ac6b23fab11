#include "control/lab/guests/vacate.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/utsname.h>

#include <algorithm>
#include <csignal>
#include <set>
#include <thread>

#include "control/core/child.h"
#include "control/core/text.h"
#include "control/lab/lab.h"
#include "control/system/machine.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

namespace fs = std::filesystem;
using IsOurs = std::function<bool(const std::string&)>;

// The host name and the domain name that a process sees.
utsname names_of(const fs::path& process) {
    utsname names{};
    const FileDescriptor own(open("/proc/thread-self/ns/uts", O_RDONLY | O_CLOEXEC));
    const FileDescriptor theirs(open((process / "ns/uts").c_str(), O_RDONLY | O_CLOEXEC));
    if (!own || !theirs || identity_of(own) == identity_of(theirs)) {
        uname(&names);
        return theirs ? names : utsname{};
    }
    if (setns(theirs.get(), CLONE_NEWUTS) == 0) {
        uname(&names);
        checked(setns(own.get(), CLONE_NEWUTS), "take this process's own host name again");
        return names;
    }
    // An ordinary user gets there only by way of its user namespace, and never back.
    const std::optional<std::string> seen = run_in_child([&] {
        const FileDescriptor users(open((process / "ns/user").c_str(), O_RDONLY | O_CLOEXEC));
        if (setns(users.get(), CLONE_NEWUSER) == 0 && setns(theirs.get(), CLONE_NEWUTS) == 0) {
            uname(&names);
        }
        return bytes_of(&names, 1);
    });
    return seen ? item_of<utsname>(*seen) : names;
}

template <typename Visit>
void for_each_other_process(Visit visit) {
    for (const auto& entry : fs::directory_iterator("/proc")) {
        if (const auto id = parse_integer(entry.path().filename().string());
            id && *id != getpid()) {
            visit(static_cast<pid_t>(*id), entry.path());
        }
    }
}

std::vector<Survivor> end_guests(const IsOurs& is_ours, const StateFolder& folder) {
    // Commands that an earlier version started have no mark, but they too mount the lab's names.
    const FileIdentity hosts = identity_of(folder.file("hosts"));
    const bool whole_lab = !folder.has("state.json") && hosts != FileIdentity();
    const auto is_guest = [&](const fs::path& process) {
        return is_ours(names_of(process).domainname) ||
               (whole_lab && identity_of(process / "root/etc/hosts") == hosts);
    };
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
    // Again and again, since one may start another while it ends.
    for (std::set<pid_t> asked;; std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
        std::vector<Survivor> left;
        for_each_other_process([&](pid_t id, const fs::path& path) {
            if (!is_guest(path)) {
                return;
            }
            left.push_back({id, system_value(path / "comm"), names_of(path).nodename});
            // Held first and examined second, so the signal cannot reach a later owner of the id.
            if (const Process process(id); asked.insert(id).second && is_guest(path)) {
                process.signal(SIGTERM);
                process.signal(SIGCONT);
            }
        });
        if (left.empty() || std::chrono::steady_clock::now() > deadline) {
            return left;
        }
    }
}

// A process that stays, or the owner of an attached namespace, would keep its interfaces, and with
// them the XDP program.
void remove_interfaces(const std::string& name) {
    const InNamespace there(name);
    Netlink netlink;
    for (const Interface& interface : netlink.interfaces()) {
        if (is_labs_own(interface)) {
            netlink.remove(interface.index);
        }
    }
}

}  // namespace

std::vector<Survivor> vacate_namespaces(const IsOurs& is_ours, const StateFolder& folder) {
    std::vector<Survivor> survivors = end_guests(is_ours, folder);
    std::set<FileIdentity> occupied;
    for_each_other_process(
        [&](pid_t, const fs::path& path) { occupied.insert(identity_of(path / "ns/net")); });
    for (const std::string& name : namespaces_starting_with("wp-")) {
        if (!is_ours(name)) {
            continue;
        }
        if (namespace_exists(name) && (name.ends_with(attached_suffix) ||
                                       occupied.contains(identity_of(namespace_path(name))))) {
            remove_interfaces(name);
        }
        remove_namespace(name);
    }
    return survivors;
}

std::vector<Survivor> vacate_namespaces(std::vector<std::string> names, const StateFolder& folder) {
    std::ranges::sort(names);
    return names.empty() ? std::vector<Survivor>()
                         : vacate_namespaces(
                               [&](const std::string& name) {
                                   return std::ranges::binary_search(names, name);
                               },
                               folder);
}

}  // namespace waypost::lab
