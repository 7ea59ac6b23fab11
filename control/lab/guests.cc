#include "control/lab/guests.h"

#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <csignal>
#include <set>

#include "control/core/text.h"
#include "control/fabric/host.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

// Device and inode, or zeros.
std::pair<dev_t, ino_t> identity_of(const std::string& path) {
    struct stat facts {};
    stat(path.c_str(), &facts);
    return {facts.st_dev, facts.st_ino};
}

// A process that stays would keep the namespace's interfaces, and with them the XDP program.
void remove_interfaces(const std::string& name) {
    const InNamespace there(name);
    Netlink netlink;
    for (const std::string& interface : netlink.names()) {
        if (interface == edge_interface || interface == host_interface ||
            interface.starts_with("link")) {
            netlink.remove(interface);
        }
    }
}

}  // namespace

int become_guest(Lab& lab, const Member& member, std::vector<std::string> command) {
    checked(setns(open_namespace(lab.require_namespace(member)).get(), CLONE_NEWNET),
            "enter the node's namespace");
    checked(unshare(CLONE_NEWNS | CLONE_NEWUTS), "give the command its own mounts and host name");
    checked(mount("", "/", "none", MS_SLAVE | MS_REC, nullptr), "keep its mounts from the host");
    checked(sethostname(member.hostname.data(), member.hostname.size()), "set its host name");
    checked(mount(lab.folder().file("hosts").c_str(), "/etc/hosts", "none", MS_BIND, nullptr),
            "mount the lab's host names on /etc/hosts");
    // /sys/class/net shows the namespace of whoever mounted it.
    umount2("/sys", MNT_DETACH);
    mount("sysfs", "/sys", "sysfs", 0, nullptr);
    std::signal(SIGXFSZ, SIG_DFL);

    const std::vector<char*> arguments = argument_list(command);
    execvp(arguments[0], arguments.data());
    return errno;
}

void vacate_namespaces(const std::vector<std::string>& names, const StateFolder& folder) {
    if (names.empty()) {
        return;
    }
    std::map<std::pair<dev_t, ino_t>, std::string> ours;
    for (const std::string& name : names) {
        ours[identity_of(namespace_path(name))] = name;
    }
    ours.erase({0, 0});
    std::set<std::string> occupied;
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        const std::optional<std::int64_t> id = parse_integer(entry.path().filename().string());
        if (!id || !ours.contains(identity_of(entry.path() / "ns/net"))) {
            continue;
        }
        // Held first and examined second, so the signal cannot reach a later owner of the id.
        const Process process(static_cast<pid_t>(*id));
        if (const auto found = ours.find(identity_of(entry.path() / "ns/net"));
            found != ours.end()) {
            occupied.insert(found->second);
            // Guests are known by their mount of the lab's host names. A mark in the environment
            // would not do: daemons write over theirs.
            if (*id != getpid() && folder.has("hosts") &&
                identity_of(entry.path() / "root/etc/hosts") == identity_of(folder.file("hosts"))) {
                process.signal(SIGTERM);
            }
        }
    }
    for (const std::string& name : names) {
        if (occupied.contains(name)) {
            remove_interfaces(name);
        }
        remove_namespace(name);
    }
}

}  // namespace waypost::lab
