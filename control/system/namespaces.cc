#include "control/system/namespaces.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include <linux/magic.h>
#include <sys/vfs.h>
#include "control/core/error.h"
#include "control/system/advice.h"

namespace waypost {
namespace {

constexpr const char* usual_names_folder = "/run/netns";
constexpr const char* own_namespace = "/proc/thread-self/ns/net";

FileDescriptor callers_mounts;
std::string names_folder = usual_names_folder;

// As iproute2 does it, or the two would hide each other's mounts. Sharing lets a removal reach
// the mount namespaces of commands that run in a lab.
void prepare_folder() {
    const char* folder = names_folder.c_str();
    mkdir(folder, 0755);
    if (mount("", folder, "none", MS_SHARED | MS_REC, nullptr) != 0) {
        checked(mount(folder, folder, "none", MS_BIND | MS_REC, nullptr),
                fmt::format("mount {}, which needs CAP_SYS_ADMIN (see {})", folder,
                            advice("waypost doctor")));
        checked(mount("", folder, "none", MS_SHARED | MS_REC, nullptr), "share " + names_folder);
    }
}

// Returns the path of an empty file to mount a namespace on.
std::string prepare_name(const std::string& name) {
    prepare_folder();
    std::string path = namespace_path(name);
    const FileDescriptor anchor(
        checked(open(path.c_str(), O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0), "create " + path));
    return path;
}

// The number behind "shared:" or "master:" in a process's mount of the folder, or "".
std::string mount_group(const std::string& process, const std::string& relation) {
    std::ifstream mounts(process + "/mountinfo");
    std::string group;
    for (std::string line; std::getline(mounts, line);) {
        if (line.find(fmt::format(" {} ", usual_names_folder)) != std::string::npos) {
            const std::size_t found = line.find(relation);
            group = found == std::string::npos
                        ? ""
                        : std::to_string(std::stoi(line.substr(found + relation.size())));
        }
    }
    return group;
}

std::string parent_of(const std::string& process) {
    std::ifstream status(process + "/status");
    std::string word;
    while (status >> word && word != "PPid:") {
    }
    return status >> word && word != "0" ? "/proc/" + word : "";
}

}  // namespace

void rejoin_outer_mounts() {
    std::string wanted = mount_group("/proc/self", "master:");
    for (std::string process = "/proc/self"; !wanted.empty() && !process.empty();
         process = parent_of(process)) {
        if (mount_group(process, "shared:") == wanted) {
            if (!callers_mounts) {
                callers_mounts = FileDescriptor(open("/proc/self/ns/mnt", O_RDONLY | O_CLOEXEC));
            }
            const FileDescriptor mounts(open((process + "/ns/mnt").c_str(), O_RDONLY | O_CLOEXEC));
            checked(unshare(CLONE_FS) == 0 ? setns(mounts.get(), CLONE_NEWNS) : -1,
                    "leave the mounts of `ip netns exec`; run this command outside it");
            wanted = mount_group("/proc/thread-self", "master:");
        }
    }
}

void return_to_callers_mounts() {
    if (callers_mounts) {
        setns(callers_mounts.get(), CLONE_NEWNS);
    }
}

std::uint64_t namespace_cookie() {
    const FileDescriptor probe(
        checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "make a socket"));
    std::uint64_t cookie = 0;
    socklen_t length = sizeof cookie;
    checked(getsockopt(probe.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &length),
            "identify this network namespace, which needs Linux 6.1");
    return cookie;
}

FileIdentity identity_of(const std::string& path) {
    struct stat facts {};
    stat(path.c_str(), &facts);
    return {facts.st_dev, facts.st_ino};
}

FileIdentity identity_of(const FileDescriptor& file) {
    struct stat facts {};
    fstat(file.get(), &facts);
    return {facts.st_dev, facts.st_ino};
}

void keep_namespace_names_in(const std::string& folder) {
    names_folder = folder;
}

std::string namespace_path(const std::string& name) {
    return names_folder + "/" + name;
}

void name_namespace(const FileDescriptor& network, const std::string& name) {
    const std::string path = prepare_name(name);
    // By way of this thread, since the descriptor may have been opened under other mounts.
    const InNamespace there(network);
    checked(mount(own_namespace, path.c_str(), "none", MS_BIND, nullptr), "mount " + path);
}

bool namespace_exists(const std::string& name) {
    struct statfs facts {};
    return statfs(namespace_path(name).c_str(), &facts) == 0 && facts.f_type == NSFS_MAGIC;
}

void create_namespace(const std::string& name) {
    const std::string path = prepare_name(name);
    const InNamespace way_back;
    checked(unshare(CLONE_NEWNET),
            "make a network namespace, which needs CONFIG_NET_NS and CAP_SYS_ADMIN (see " +
                advice("waypost doctor") + ")");
    checked(mount(own_namespace, path.c_str(), "none", MS_BIND, nullptr), "mount " + path);
}

void remove_namespace(const std::string& name) {
    const std::string path = namespace_path(name);
    umount2(path.c_str(), MNT_DETACH);
    if (unlink(path.c_str()) != 0 && errno != ENOENT) {
        checked(-1, "remove " + path);
    }
}

std::vector<std::string> namespaces_starting_with(const std::string& prefix) {
    std::vector<std::string> names;
    if (std::filesystem::exists(names_folder)) {
        for (const auto& entry : std::filesystem::directory_iterator(names_folder)) {
            if (const std::string name = entry.path().filename(); name.starts_with(prefix)) {
                names.push_back(name);
            }
        }
    }
    return names;
}

FileDescriptor open_namespace(const std::string& name) {
    const int opened = open(namespace_path(name).c_str(), O_RDONLY | O_CLOEXEC);
    if (opened < 0 && errno == ENOENT) {
        throw Failure("the namespace {} is gone; {} makes it again", name, advice_to_mend());
    }
    return FileDescriptor(checked(opened, "open the namespace " + name));
}

InNamespace::InNamespace()
    : home_(checked(open(own_namespace, O_RDONLY | O_CLOEXEC), "open this network namespace")) {}

InNamespace::InNamespace(const std::string& name) : InNamespace() {
    checked(setns(open_namespace(name).get(), CLONE_NEWNET), "enter the namespace " + name);
}

InNamespace::InNamespace(const FileDescriptor& network) : InNamespace() {
    checked(setns(network.get(), CLONE_NEWNET), "enter a network namespace");
}

InNamespace::~InNamespace() {
    // To go on in the wrong namespace would configure the wrong interfaces.
    if (setns(home_.get(), CLONE_NEWNET) != 0) {
        std::abort();
    }
}

}  // namespace waypost
