// A tunnel's datagrams through the kernel, which takes and hands over up to 64 KiB of them at once.
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/socket.h>

#include <cstring>
#include <vector>

#include "dataplane/abi/file_descriptor.h"
#include "dataplane/tunnel/carrier.h"

namespace waypost {
namespace {

union SocketAddress {
    sockaddr_in6 ipv6;
    sockaddr_in ipv4;
    sockaddr any;
};

SocketAddress socket_address(const TunnelAddress& address, std::uint16_t port) {
    SocketAddress made{};
    if (is_mapped_ipv4(address)) {
        made.ipv4 = {AF_INET, htons(port)};
        std::memcpy(&made.ipv4.sin_addr, &address[12], sizeof made.ipv4.sin_addr);
    } else {
        made.ipv6 = {AF_INET6, htons(port)};
        std::memcpy(&made.ipv6.sin6_addr, address.data(), address.size());
    }
    return made;
}

Carrier::Remote remote_of(const SocketAddress& address) {
    Carrier::Remote remote{{}, ntohs(address.ipv4.sin_port)};
    if (address.any.sa_family == AF_INET) {
        remote.address[10] = remote.address[11] = 0xFF;
        std::memcpy(&remote.address[12], &address.ipv4.sin_addr, sizeof address.ipv4.sin_addr);
    } else {
        std::memcpy(remote.address.data(), &address.ipv6.sin6_addr, remote.address.size());
    }
    return remote;
}

class SocketCarrier final : public Carrier {
public:
    SocketCarrier(const TunnelAddress& address, std::uint16_t port)
        : is_ipv4_(is_mapped_ipv4(address)),
          socket_(checked(
              socket(is_ipv4_ ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
              "open the tunnel's socket")) {
        constexpr int buffer_bytes = 16 << 20;
        SocketAddress own = socket_address(address, port);
        socklen_t length = sizeof own;
        checked(bind(socket_.get(), &own.any, length),
                "use that address and port for the tunnel (see waypost_address and waypost_port)");
        checked(getsockname(socket_.get(), &own.any, &length), "find the tunnel's port");
        port_ = remote_of(own).port;
        // Without root, the machine's own limits hold.
        for (const int option : {SO_RCVBUF, SO_SNDBUF, SO_RCVBUFFORCE, SO_SNDBUFFORCE}) {
            set(SOL_SOCKET, option, buffer_bytes);
        }
        set(SOL_UDP, UDP_GRO, 1);
        forbid_fragments(false);
    }

    std::uint16_t port() const override { return port_; }
    int descriptor() const override { return socket_.get(); }

    void send(const Remote& to, Datagrams datagrams, bool is_probe) override {
        const auto [bytes, each] = datagrams;
        if (is_probe) {
            forbid_fragments(true);
        }
        // The kernel refuses one piece for some drivers, and for a path that has become narrower.
        if (bytes.size() <= each || to.is_device ||
            (!send_once(to, bytes, each) && errno != EAGAIN)) {
            for (std::size_t start = 0; start < bytes.size(); start += each) {
                send_once(to, bytes.subspan(start, std::min(each, bytes.size() - start)), 0);
            }
        }
        if (is_probe) {
            forbid_fragments(false);
        }
    }

    std::optional<Datagrams> receive(Remote& from) override {
        SocketAddress sender{};
        iovec room{arrived_.data(), arrived_.size()};
        alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))];
        msghdr message{&sender, sizeof sender, &room, 1, control, sizeof control};
        const ssize_t length = recvmsg(socket_.get(), &message, 0);
        if (length < 0) {
            return std::nullopt;
        }
        int each = static_cast<int>(length);
        if (const cmsghdr* note = CMSG_FIRSTHDR(&message)) {
            std::memcpy(&each, CMSG_DATA(note), sizeof each);
        }
        from = remote_of(sender);
        return Datagrams{std::span(arrived_).first(length), static_cast<std::size_t>(each)};
    }

private:
    void set(int level, int option, int value) const {
        setsockopt(socket_.get(), level, option, &value, sizeof value);
    }

    void forbid_fragments(bool forbid) const {
        is_ipv4_ ? set(IPPROTO_IP, IP_MTU_DISCOVER, forbid ? IP_PMTUDISC_PROBE : IP_PMTUDISC_WANT)
                 : set(IPPROTO_IPV6, IPV6_MTU_DISCOVER,
                       forbid ? IPV6_PMTUDISC_PROBE : IPV6_PMTUDISC_WANT);
    }

    // As one datagram if `each` is 0.
    bool send_once(const Remote& to, std::span<const std::uint8_t> bytes,
                   std::uint16_t each) const {
        SocketAddress address = socket_address(to.address, to.port);
        iovec part{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
        alignas(cmsghdr) char control[CMSG_SPACE(sizeof each)] = {};
        msghdr message{&address, sizeof address, &part, 1, control, sizeof control};
        cmsghdr* note = CMSG_FIRSTHDR(&message);
        note->cmsg_len = CMSG_LEN(sizeof each);
        note->cmsg_level = SOL_UDP;
        note->cmsg_type = UDP_SEGMENT;
        std::memcpy(CMSG_DATA(note), &each, sizeof each);
        return sendmsg(socket_.get(), &message, 0) >= 0;
    }

    bool is_ipv4_;
    FileDescriptor socket_;
    std::uint16_t port_ = 0;
    std::vector<std::uint8_t> arrived_ = std::vector<std::uint8_t>(1 << 16);
};

}  // namespace

std::unique_ptr<Carrier> socket_carrier(const TunnelAddress& address, std::uint16_t port) {
    return std::make_unique<SocketCarrier>(address, port);
}

}  // namespace waypost
