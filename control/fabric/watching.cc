// The loop of a watcher. It sleeps until the kernel has news of an interface, or a time is due.
#include <net/if.h>

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include <algorithm>
#include <list>
#include <map>

#include "control/core/files.h"
#include "control/fabric/liveness.h"
#include "control/fabric/watcher.h"
#include "control/system/namespaces.h"

namespace waypost {
namespace {

using WatchClock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds carrier_interval{5};

// It becomes readable when an interface of the namespace changes.
FileDescriptor listen_for_links(const std::string& netns) {
    std::optional<InNamespace> there;
    if (!netns.empty()) {
        there.emplace(netns);
    }
    FileDescriptor news(
        checked(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE),
                "open a netlink socket"));
    const sockaddr_nl address{.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
    checked(bind(news.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "listen for changes to interfaces");
    return news;
}

// In the namespace of the socket. The driver knows of it earlier than the interface's flags do.
bool driver_sees_carrier(int socket, int interface) {
    ifreq request{};
    request.ifr_ifindex = interface;
    if (ioctl(socket, SIOCGIFNAME, &request) != 0 || ioctl(socket, SIOCGIFFLAGS, &request) != 0 ||
        (request.ifr_flags & IFF_UP) == 0) {
        return false;
    }
    const bool running = (request.ifr_flags & IFF_RUNNING) != 0;
    ethtool_value link{.cmd = ETHTOOL_GLINK};
    request.ifr_data = reinterpret_cast<char*>(&link);
    return ioctl(socket, SIOCETHTOOL, &request) == 0 ? link.data != 0 : running;
}

class NodeWatch {
public:
    NodeWatch(const WatchedNode& node, std::shared_ptr<Dataplane> dataplane, bool greets)
        : dataplane_(std::move(dataplane)),
          forwarder_(node.socket, "a watched node"),
          has_forwarder_(!node.socket.empty()),
          news_(listen_for_links(node.netns)) {
        for (const WatchedLink& link : node.links) {
            ports_.push_back({link});
        }
        if (greets) {
            sender_ = FileDescriptor(checked(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0),
                                             "open a packet socket, which needs CONFIG_PACKET"));
            exchange_hellos();
        }
    }

    int descriptor() const { return news_.get(); }

    void take_news() const {
        char ignored = 0;
        while (recv(news_.get(), &ignored, 1, MSG_TRUNC) >= 0 || errno == ENOBUFS) {
        }
    }

    void look() { for_each_port(&NodeWatch::judge); }
    void exchange_hellos() { for_each_port(&NodeWatch::greet); }

    WatchClock::time_point due() const {
        WatchClock::time_point first = WatchClock::time_point::max();
        for (const WatchedPort& port : ports_) {
            first = std::min(first, port.retry.value_or(port.hold.due().value_or(first)));
        }
        return first;
    }

private:
    struct WatchedPort : WatchedLink {
        HoldDown hold;
        std::optional<Hearing> hearing;
        std::optional<bool> told;  // to the data plane: whether it has failed
        std::optional<WatchClock::time_point> retry;
    };

    // A forwarder or an interface may be gone for a while, and the other links still need us.
    void for_each_port(void (NodeWatch::*attend)(WatchedPort&)) {
        for (WatchedPort& port : ports_) {
            try {
                (this->*attend)(port);
            } catch (const std::exception&) {
                port.told.reset();
                port.retry = WatchClock::now() + std::chrono::seconds(1);
            }
        }
    }

    bool has_carrier(const WatchedPort& port) const {
        return port.interface != 0
                   ? driver_sees_carrier(news_.get(), port.interface)
                   : item_of<PortFacts>(forwarder_.ask({Request::port, port.slot})).carrier;
    }

    // A lab cuts and restores its links by itself, and waits for no hold. It restores the
    // interfaces first, so the carrier is asked for again after the flag.
    bool is_cut_by_lab(const WatchedPort& port) const {
        return (dataplane_->link(port.slot).flags & WP_LINK_DOWN) != 0;
    }

    void judge(WatchedPort& port) {
        port.retry.reset();
        bool carrier = has_carrier(port);
        if (!carrier && port.told != true) {
            if (is_cut_by_lab(port)) {
                return;
            }
            carrier = has_carrier(port);
        }
        const std::optional<bool> hears = port.hearing ? port.hearing->is_good() : true;
        if (carrier && !hears) {
            return;
        }
        port.hold.observe(carrier && *hears, WatchClock::now());
        if (port.told != port.hold.is_failed()) {
            dataplane_->set_failed(port.slot, port.hold.is_failed());
            port.told = port.hold.is_failed();
        }
    }

    void greet(WatchedPort& port) {
        const wp_counters counters = dataplane_->counters({&port.slot, 1})[0];
        const Hearing::Counts counts{counters.received[0] + counters.received[1],
                                     counters.hellos[0], counters.hellos[1]};
        port.hearing ? port.hearing->observe(counts) : void(port.hearing.emplace(counts));
        const wp_link link = dataplane_->link(port.slot);
        const Frame hello{.kind = WP_KIND_NEIGHBOR,
                          .words = {0},
                          .protocol = port.hearing->hears() ? std::uint8_t{WP_PROTOCOL_HELLO}
                                                            : std::uint8_t{WP_PROTOCOL_DEAF_HELLO},
                          .hop_limit = 0,
                          .source = link.node};
        const std::string bytes = as_sent_on(link, hello).value();
        if (has_forwarder_) {
            forwarder_.ask({Request::send_on, port.slot, bytes});
        } else {
            const sockaddr_ll address{.sll_family = AF_PACKET, .sll_ifindex = port.interface};
            // One that is lost counts as that at the far end.
            sendto(sender_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT,
                   reinterpret_cast<const sockaddr*>(&address), sizeof address);
        }
    }

    std::shared_ptr<Dataplane> dataplane_;
    ForwarderClient forwarder_;
    bool has_forwarder_;
    FileDescriptor news_;
    FileDescriptor sender_;  // of hellos, under XDP
    std::vector<WatchedPort> ports_;
};

std::list<NodeWatch> watches_for(const WatchOrder& order) {
    std::map<std::pair<std::uint32_t, std::string>, std::shared_ptr<Dataplane>> dataplanes;
    std::list<NodeWatch> watches;
    for (const WatchedNode& node : order.nodes) {
        std::shared_ptr<Dataplane>& dataplane = dataplanes[{node.program_id, node.socket}];
        dataplane = dataplane ? dataplane : dataplane_of(node);
        if (dataplane && (node.netns.empty() || namespace_exists(node.netns))) {
            watches.emplace_back(node, dataplane, order.hello_nanoseconds != 0).look();
        }
    }
    return watches;
}

void sleep_on(std::vector<pollfd>& news, WatchClock::time_point until) {
    using std::chrono::nanoseconds;
    constexpr std::int64_t second = 1'000'000'000;
    const std::int64_t wait =
        std::clamp<nanoseconds>(until - WatchClock::now(), {}, std::chrono::hours(1)).count();
    const timespec limit{wait / second, wait % second};
    ppoll(news.data(), news.size(), &limit, nullptr);
}

}  // namespace

void watch_links(const std::filesystem::path& folder) {
    // It needs little time, but needs it at once.
    setpriority(PRIO_PROCESS, 0, -15);
    const WatchOrder order = order_in(folder);
    std::list<NodeWatch> watches = watches_for(order);
    std::vector<pollfd> news;
    for (const NodeWatch& watch : watches) {
        news.push_back({watch.descriptor(), POLLIN});
    }
    write_atomically(watcher_in(folder).file(".ready"), "");
    const std::chrono::nanoseconds hello_interval(order.hello_nanoseconds);
    const WatchClock::time_point never = WatchClock::time_point::max();
    WatchClock::time_point next_poll = order.polls ? WatchClock::now() : never;
    WatchClock::time_point next_hello =
        order.hello_nanoseconds != 0 ? WatchClock::now() + hello_interval : never;
    while (true) {
        const WatchClock::time_point now = WatchClock::now();
        const bool greets = now >= next_hello;
        const bool polls = now >= next_poll;
        next_hello = greets ? now + hello_interval : next_hello;
        next_poll = polls ? now + carrier_interval : next_poll;
        WatchClock::time_point next = std::min(next_hello, next_poll);
        auto event = news.begin();
        for (NodeWatch& watch : watches) {
            const bool has_news = event++->revents != 0;
            if (has_news) {
                watch.take_news();
            }
            if (greets) {
                watch.exchange_hellos();
            }
            if (has_news || greets || polls || now >= watch.due()) {
                watch.look();
            }
            next = std::min(next, watch.due());
        }
        sleep_on(news, next);
    }
}

}  // namespace waypost
