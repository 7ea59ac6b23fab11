// Each probe is a UDP datagram, so it is wrapped, forwarded and unwrapped like any user's packet.
// Between two nodes with namespaces on this machine it goes from socket to socket. Otherwise the
// forwarder takes it in and hands it back in the place of their hosts.
#include "control/lab/probe/pingall.h"

#include <netinet/in.h>
#include <sys/epoll.h>

#include <algorithm>

#include "control/core/error.h"
#include "control/lab/probe/pairs.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"
#include "dataplane/hosts/checksum.h"
#include "dataplane/step/platform.h"
#include "dataplane/step/transmit.h"

namespace waypost::lab {
namespace {

constexpr std::uint64_t most_pairs = 100'000'000;
constexpr std::size_t lost_pairs_shown = 10;

// A probe carries its number.
class Carrier {
public:
    using Arrived = std::function<void(std::uint32_t number, std::uint32_t host)>;

    virtual ~Carrier() = default;
    virtual void send(std::uint32_t number, const Member& from, const Member& to) = 0;
    // Returns false if nothing came in that time.
    virtual bool receive(int milliseconds, const Arrived& arrived) = 0;
};

class Sockets final : public Carrier {
public:
    explicit Sockets(const Lab& lab)
        : lab_(lab), events_(checked(epoll_create1(EPOLL_CLOEXEC), "wait for probes")) {}

    void send(std::uint32_t number, const Member& from, const Member& to) override {
        const sockaddr_in address = socket_at(to).address;
        sendto(socket_at(from).descriptor.get(), &number, sizeof number, 0,
               reinterpret_cast<const sockaddr*>(&address), sizeof address);
    }

    bool receive(int milliseconds, const Arrived& arrived) override {
        epoll_event events[128];
        const int ready = epoll_wait(events_.get(), events, std::size(events), milliseconds);
        for (const epoll_event& event : std::span(events, std::max(ready, 0))) {
            std::uint32_t number = 0;
            const int socket = sockets_[event.data.u32].descriptor.get();
            if (recv(socket, &number, sizeof number, 0) == sizeof number) {
                arrived(number, event.data.u32);
            }
        }
        return ready > 0;
    }

private:
    struct Socket {
        FileDescriptor descriptor;
        sockaddr_in address{AF_INET};
    };

    const Socket& socket_at(const Member& member) {
        Socket& made = sockets_[member.host];
        if (made.descriptor ||
            !std::filesystem::exists(namespace_path(lab_.host_namespace(member)))) {
            return made;
        }
        const InNamespace there(lab_.host_namespace(member));
        made.descriptor =
            FileDescriptor(checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
                                   "open a socket at each node"));
        const int number = made.descriptor.get();
        // A host that has lost its address then loses its probes, and the others go on.
        const int yes = 1;
        setsockopt(number, IPPROTO_IP, IP_FREEBIND, &yes, sizeof yes);
        made.address.sin_addr = {lab_.state.options.subnets.ipv4_address(member.host)};
        auto* generic = reinterpret_cast<sockaddr*>(&made.address);
        socklen_t length = sizeof made.address;
        checked(bind(number, generic, length), "use the address of node " + member.id);
        getsockname(number, generic, &length);
        const int room = 1 << 22;
        setsockopt(number, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
        epoll_event event{EPOLLIN, {.u32 = member.host}};
        checked(epoll_ctl(events_.get(), EPOLL_CTL_ADD, number, &event), "wait for probes");
        return made;
    }

    const Lab& lab_;
    FileDescriptor events_;
    std::unordered_map<std::uint32_t, Socket> sockets_;
};

class InPlaceOfHosts final : public Carrier {
public:
    explicit InPlaceOfHosts(Lab& lab)
        : subnets_(lab.state.options.subnets), frames_(wiring_of(lab)->frames({})) {}

    void send(std::uint32_t number, const Member& from, const Member& to) override {
        wp_link link{};
        make_udp(link, subnets_.ipv4_address(from.host), subnets_.ipv4_address(to.host), 9);
        wp_ip_udp outer{};
        wp_fill_udp(&outer, &link, number, sizeof number);
        outer.time_to_live = UINT8_MAX;
        finish_ipv4_checksum(reinterpret_cast<std::uint8_t*>(&outer));
        const wp_ethernet ethernet{{}, htons(WP_ETHERTYPE_IPV4)};
        std::string frame = bytes_of(&ethernet, 1) + bytes_of(&outer, 1) + bytes_of(&number, 1);
        frame.resize(WP_MIN_FRAME);
        frames_->send(from.host, frame);
    }

    bool receive(int milliseconds, const Arrived& arrived) override {
        std::size_t count = 0;
        for (; const auto delivery = frames_->receive(count == 0 ? milliseconds : 0); ++count) {
            arrived(item_of<std::uint32_t>(delivery->bytes.substr(WP_UDP_LENGTH)), delivery->host);
        }
        return count > 0;
    }

private:
    Subnets subnets_;
    std::unique_ptr<HostFrames> frames_;
};

class Prober {
public:
    Prober(Lab& lab, std::vector<const Member*> members, std::vector<Pair> pairs)
        : lab_(lab),
          members_(std::move(members)),
          pairs_(std::move(pairs)),
          arrived_(pairs_.size()) {}

    Reach run() {
        send_all<Sockets>(true);
        send_all<InPlaceOfHosts>(false);
        std::vector<Pair> lost;
        for (std::size_t number = 0; number < pairs_.size(); ++number) {
            if (!arrived_[number]) {
                lost.push_back(pairs_[number]);
            }
        }
        Reach reach{pairs_.size(), pairs_.size() - lost.size()};
        std::ranges::sort(lost);
        lost.resize(std::min(lost.size(), lost_pairs_shown));
        for (const auto& [from, to] : lost) {
            reach.some_lost.emplace_back(members_[from]->id, members_[to]->id);
        }
        return reach;
    }

private:
    template <typename Kind>
    void send_all(bool with_namespaces) {
        // In milliseconds. A forwarder may be waiting for a core; but a broken lab must not take
        // hours.
        const int on_links = lab_.longest_trip();
        const int patience = 1000 + on_links;
        const int patience_after_loss = 10 + on_links;
        // Fewer than a queue holds, so the probes themselves overload nothing.
        const std::size_t window = longest_window(lab_.state);
        std::optional<Kind> carrier;
        std::size_t under_way = 0;
        bool any_lost = false;
        const auto receive = [&](int milliseconds) {
            return carrier->receive(milliseconds, [&](std::uint32_t number, std::uint32_t host) {
                if (number < pairs_.size() && members_[pairs_[number].second]->host == host &&
                    !arrived_[number]) {
                    arrived_[number] = true;
                    under_way -= under_way > 0 ? 1 : 0;
                    --missing_;
                }
            });
        };
        missing_ = 0;
        for (std::uint32_t number = 0; number < pairs_.size(); ++number) {
            const Member& from = *members_[pairs_[number].first];
            const Member& to = *members_[pairs_[number].second];
            if ((from.has_namespace && to.has_namespace && !lab_.traits(from).elsewhere) !=
                with_namespaces) {
                continue;
            }
            if (!carrier) {
                carrier.emplace(lab_);
            }
            // Probes that a stall shows to be lost no longer take up the window.
            while (under_way >= window) {
                if (!receive(any_lost ? patience_after_loss : patience)) {
                    under_way = 0;
                    any_lost = true;
                }
            }
            carrier->send(number, from, to);
            ++under_way;
            ++missing_;
        }
        while (missing_ > 0 && receive(patience)) {
        }
    }

    Lab& lab_;
    std::vector<const Member*> members_;
    std::vector<Pair> pairs_;
    std::vector<bool> arrived_;
    std::size_t missing_ = 0;
};

}  // namespace

Reach ping_all(Lab& lab, std::uint64_t sample, std::uint64_t seed) {
    std::vector<const Member*> members = lab.members();
    const std::uint64_t all = members.size() * (members.size() - 1);
    const std::uint64_t count = sample == 0 ? all : std::min(sample, all);
    if (count > most_pairs) {
        throw InputError("{} pairs are too many to probe; give --sample a number up to {}", count,
                         most_pairs);
    }
    std::vector<Pair> pairs = some_pairs(members.size(), count, seed);
    return Prober(lab, std::move(members), std::move(pairs)).run();
}

}  // namespace waypost::lab
