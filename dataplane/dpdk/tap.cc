#include "dataplane/dpdk/tap.h"

#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include <cstring>
#include <future>

#include "dataplane/abi/messages.h"

namespace waypost::dpdk {
namespace {

// The descriptor belongs to the namespace in which it was opened. A thread of its own goes there,
// since without root none could come back.
FileDescriptor open_in(const std::string& namespace_path) {
    return std::async(std::launch::async,
                      [&] {
                          const FileDescriptor network(
                              checked(open(namespace_path.c_str(), O_RDONLY | O_CLOEXEC),
                                      "open " + namespace_path));
                          checked(setns(network.get(), CLONE_NEWNET), "enter " + namespace_path);
                          return FileDescriptor(checked(
                              open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC),
                              "open /dev/net/tun, which hosts need (`--hosts none` does without)"));
                      })
        .get();
}

}  // namespace

Tap::Tap(const std::string& namespace_path) : place_(namespace_path), descriptor_(open_in(place_)) {
    ifreq request{};
    std::strcpy(request.ifr_name, host_interface);
    request.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR;
    const std::string purpose = std::string("make ") + host_interface + " a TAP interface in " +
                                place_ + " (remove any other interface of that name)";
    checked(ioctl(descriptor(), TUNSETIFF, &request), purpose);
    checked(
        ioctl(descriptor(), TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN),
        purpose);
    checked(ioctl(descriptor(), TUNSETPERSIST, place_.ends_with(attached_suffix) ? 0 : 1), purpose);
}

bool Tap::is_gone() const {
    ifreq request{};
    return ioctl(descriptor(), TUNGETIFF, &request) != 0;
}

long Tap::read(VirtioHeader& virtio, std::span<std::uint8_t> room) const {
    const iovec parts[] = {{&virtio, sizeof virtio}, {room.data(), room.size()}};
    const long length = readv(descriptor(), parts, 2);
    return length < static_cast<long>(sizeof virtio) ? -1 : length - sizeof virtio;
}

bool Tap::write(std::span<const iovec> parts) const {
    return writev(descriptor(), parts.data(), static_cast<int>(parts.size())) > 0;
}

}  // namespace waypost::dpdk
