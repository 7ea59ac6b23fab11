#include "control/lab/guests/attached.h"

#include <fcntl.h>
#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>

#include <cstring>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/system/advice.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

// Without blocking, should the path be that of a pipe.
FileDescriptor open_network(const std::string& path) {
    FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY));
    return file && ioctl(file.get(), NS_GET_NSTYPE) == CLONE_NEWNET ? std::move(file)
                                                                    : FileDescriptor();
}

bool goes_by_process(const Attachment& attachment) {
    return attachment.path.starts_with("/proc/");
}

std::string title_of(const Attachment& attachment) {
    return (attachment.path == "/proc/" + attachment.given + "/ns/net" ? "the namespace of process "
                                                                       : "the namespace ") +
           attachment.given;
}

void require_room_for_host(const FileDescriptor& network, const Attachment& attachment,
                           const Subnets& subnets, Warnings& warnings) {
    std::optional<InNamespace> there;
    try {
        there.emplace(network);
    } catch (const std::system_error&) {
        throw Failure(
            "{} belongs to another user namespace than the lab; attach containers of one engine "
            "and one user, or run this with sudo",
            title_of(attachment));
    }
    Netlink netlink;
    if (netlink.find(host_interface)) {
        throw InputError(
            "{} has an interface {} already, and so is a host of some lab or node; end that "
            "first, or attach another namespace",
            title_of(attachment), host_interface);
    }
    for (const InterfaceNetwork& route : netlink.routes()) {
        if (route.text == subnets.ipv4_network() || route.text == subnets.ipv6_network()) {
            throw InputError("{} has a route to {} already; move the lab's hosts with --subnet",
                             title_of(attachment), route.text);
        }
    }
    for (const std::string& warning : address_warnings(subnets)) {
        warnings.push_back("in " + title_of(attachment) + ": " + warning);
    }
}

}  // namespace

Attachment find_attachment(const std::string& given) {
    const std::string named = "/run/netns/" + given;
    const bool is_path = given.find('/') != std::string::npos;
    const bool is_process = !is_path && parse_integer(given) && !open_network(named);
    const std::string path = is_path      ? std::filesystem::absolute(given).string()
                             : is_process ? "/proc/" + given + "/ns/net"
                                          : named;
    errno = 0;
    const FileDescriptor network = open_network(path);
    if (!network && errno == EACCES) {
        throw Failure("'{}' belongs to another user; attach one of your own, or run this with sudo",
                      excerpt(given));
    }
    if (!network) {
        throw InputError(
            "'{}' is no network namespace and no running process; give --attach a name that `ip "
            "netns` lists, or the process id of a container",
            excerpt(given));
    }
    if (identity_of(network) == identity_of("/proc/self/ns/net")) {
        throw InputError(
            "'{}' is in this machine's own network namespace; start the container with a network "
            "of its own, or use --edge",
            excerpt(given));
    }
    return {given, path, identity_of(network).second};
}

FileDescriptor open_attached(const Attachment& attachment) {
    FileDescriptor network = open_network(attachment.path);
    return identity_of(network).second == attachment.inode ? std::move(network) : FileDescriptor();
}

void adopt_attached(const Lab& lab, const Member& member, Warnings& warnings) {
    const Attachment& attachment = lab.state.options.attached.at(member.id);
    if (const FileDescriptor network = open_attached(attachment)) {
        require_room_for_host(network, attachment, lab.state.options.subnets, warnings);
        name_namespace(network, lab.host_namespace(member));
    } else if (member.stage == Stage::joining) {
        throw Failure("{} has ended, or is out of the lab's reach; start it again, and attach that",
                      title_of(attachment));
    } else {
        // An empty one stands in, so that the node goes on forwarding.
        create_namespace(lab.host_namespace(member));
    }
}

std::string attached_difference(const Lab& lab, const Member& member) {
    const Attachment* attachment = lab.attachment_of(member);
    return attachment == nullptr || open_attached(*attachment)
               ? ""
               : title_of(*attachment) + ", which was attached, has ended";
}

void follow_attached(Lab& lab, const Member& member, Warnings& warnings) {
    if (attached_difference(lab, member).empty()) {
        return;
    }
    Attachment& attachment = lab.state.options.attached.at(member.id);
    const FileDescriptor network =
        goes_by_process(attachment) ? FileDescriptor() : open_network(attachment.path);
    if (!network) {
        return;
    }
    require_room_for_host(network, attachment, lab.state.options.subnets, warnings);
    const std::string name = lab.host_namespace(member);
    if (namespace_exists(name)) {
        const InNamespace there(name);
        Netlink netlink;
        remove_host_interface(netlink, member.host);
    }
    remove_namespace(name);
    attachment.inode = identity_of(network).second;
    lab.save();
}

}  // namespace waypost::lab
