// Each probe is a UDP datagram between host interfaces, so it is wrapped, forwarded and unwrapped
// like any user's packet.
#include "control/lab/pingall.h"

#include <netinet/in.h>
#include <sys/epoll.h>

#include <algorithm>

#include "control/fabric/host.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

// Fewer than a veth's queue holds, so the probes themselves overload nothing.
constexpr std::size_t window = 128;
// In milliseconds. A forwarder may be waiting for a core; but a broken lab must not take hours.
constexpr int patience = 1000;
constexpr int patience_after_loss = 10;
constexpr std::size_t lost_pairs_shown = 10;

struct Probe {
    std::uint32_t from;
    std::uint32_t to;
};

class Prober {
public:
    explicit Prober(const Lab& lab)
        : members_(lab.members()),
          events_(checked(epoll_create1(EPOLL_CLOEXEC), "wait for probes")),
          arrived_(members_.size() * members_.size()) {
        for (const Member* member : members_) {
            const InNamespace there(lab.namespace_of(member->host));
            add_socket(*member);
        }
    }

    Reach run() {
        const auto count = static_cast<std::uint32_t>(members_.size());
        for (std::uint32_t distance = 1; distance < count; ++distance) {
            for (std::uint32_t from = 0; from < count; ++from) {
                send({from, (from + distance) % count});
            }
        }
        while (reach_.delivered < reach_.sent && receive(patience)) {
        }
        for (std::size_t pair = 0; pair < arrived_.size(); ++pair) {
            if (!arrived_[pair] && pair / count != pair % count &&
                reach_.some_lost.size() < lost_pairs_shown) {
                reach_.some_lost.emplace_back(members_[pair / count]->id,
                                              members_[pair % count]->id);
            }
        }
        return reach_;
    }

private:
    void add_socket(const Member& member) {
        Descriptor made(checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
                                "open a socket at each node"));
        sockaddr_in address{AF_INET, 0, {host_ipv4(member.host)}};
        auto* generic = reinterpret_cast<sockaddr*>(&address);
        socklen_t length = sizeof address;
        checked(bind(made.get(), generic, length), "use the address of node " + member.id);
        getsockname(made.get(), generic, &length);
        const int room = 1 << 22;
        setsockopt(made.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
        epoll_event event{EPOLLIN, {.u64 = sockets_.size()}};
        checked(epoll_ctl(events_.get(), EPOLL_CTL_ADD, made.get(), &event), "wait for probes");
        sockets_.push_back(std::move(made));
        addresses_.push_back(address);
    }

    void send(const Probe& probe) {
        // Probes that a stall shows to be lost no longer take up the window.
        while (reach_.sent >= reach_.delivered + given_up_ + window) {
            if (!receive(given_up_ == 0 ? patience : patience_after_loss)) {
                given_up_ = reach_.sent - reach_.delivered;
            }
        }
        sendto(sockets_[probe.from].get(), &probe, sizeof probe, 0,
               reinterpret_cast<const sockaddr*>(&addresses_[probe.to]), sizeof(sockaddr_in));
        ++reach_.sent;
    }

    bool receive(int milliseconds) {
        epoll_event events[window];
        const int ready = epoll_wait(events_.get(), events, window, milliseconds);
        for (int index = 0; index < ready; ++index) {
            const std::size_t here = events[index].data.u64;
            Probe probe{};
            if (recv(sockets_[here].get(), &probe, sizeof probe, 0) == sizeof probe &&
                probe.to == here && probe.from < members_.size() &&
                !arrived_[probe.from * members_.size() + here]) {
                arrived_[probe.from * members_.size() + here] = true;
                ++reach_.delivered;
            }
        }
        return ready > 0;
    }

    std::vector<const Member*> members_;
    Descriptor events_;
    std::vector<Descriptor> sockets_;
    std::vector<sockaddr_in> addresses_;
    std::vector<bool> arrived_;
    Reach reach_;
    std::size_t given_up_ = 0;
};

}  // namespace

Reach ping_all(const Lab& lab) {
    return Prober(lab).run();
}

}  // namespace waypost::lab
