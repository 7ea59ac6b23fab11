#include "dataplane/dpdk/controller.h"

#include <rte_errno.h>
#include <rte_ring_elem.h>

#include <algorithm>

namespace waypost::dpdk {
namespace {

void require(bool condition) {
    if (!condition) {
        throw std::invalid_argument(
            "a malformed request; use the waypost of this forwarder's build");
    }
}

// Whether this is the lowest slot on its port, where the port's frames come in.
bool leads_its_port(const Snapshot& snapshot, std::uint32_t slot) {
    const auto& ports = snapshot.ports;
    return ports[slot] && std::find(ports.begin(), ports.end(), ports[slot]) == &ports[slot];
}

}  // namespace

std::string Controller::handle(const Message& message) {
    Snapshot next = published_.latest();
    switch (message.request) {
        case Request::links:
            return bytes_of(next.state.links.data(), max_slots);
        case Request::counters:
            return bytes_of(counters().data(), max_slots);
        case Request::set_link:
            set_link(next, message.number, message.body);
            break;
        case Request::remove_link:
            next.state.links.at(message.number) = {};
            next.ports.at(message.number).reset();
            break;
        case Request::install:
            install(next, message.number, message.body);
            break;
        case Request::activate:
            // A node that is about to leave has no tables of the new epoch.
            if (next.state.tables[message.number & 1]) {
                next.state.node.edge_epoch = message.number;
            }
            break;
        case Request::retire:
            next.state.retire(message.number);
            break;
        default:
            require(false);
    }
    publish(std::move(next));
    return "";
}

void Controller::set_link(Snapshot& next, std::uint32_t slot, const std::string& body) const {
    require(slot != 0 && slot < max_slots && body.size() > sizeof(wp_link));
    wp_link link = items_of<wp_link>(body).front();
    require(link.next < max_slots && (link.next == 0 || link.next > slot));
    const std::string device = body.substr(sizeof link);
    const auto open = std::find_if(next.ports.begin(), next.ports.end(), [&](const auto& port) {
        return port && port->device() == device;
    });
    next.ports[slot] = open != next.ports.end()
                           ? *open
                           : std::make_shared<Port>(device, workers_.size(), link.mtu);
    std::memcpy(link.own_mac, next.ports[slot]->mac().addr_bytes, sizeof link.own_mac);
    next.state.links[slot] = link;
    if ((link.flags & WP_LINK_HOST) != 0) {
        next.state.node.host_slot = slot;
    }
}

void Controller::install(Snapshot& next, std::uint8_t epoch, const std::string& body) const {
    const Words words = items_of<std::uint32_t>(body);
    require(!words.empty() && words[0] < words.size());
    const auto directory = words.begin() + 1 + words[0];
    next.state.install(epoch, std::make_shared<EpochTables>(Words(words.begin() + 1, directory),
                                                            Words(directory, words.end()), simd_));
}

std::vector<wp_counters> Controller::counters() const {
    std::vector<wp_counters> totals(max_slots);
    for (const Worker& worker : workers_) {
        worker.add_counters_to(totals);
    }
    const Snapshot& snapshot = published_.latest();
    for (std::uint32_t slot = 0; slot < max_slots; ++slot) {
        if (leads_its_port(snapshot, slot)) {
            totals[slot].drops[WP_DROP_QUEUE_FULL] += snapshot.ports[slot]->missed();
        }
    }
    return totals;
}

void Controller::publish(Snapshot next) {
    next.queues.clear();
    for (std::uint32_t slot = 0; slot < max_slots; ++slot) {
        if (!next.ports[slot]) {
            continue;
        }
        std::uint32_t& flags = next.state.links[slot].flags;
        flags = capturing_ ? flags | WP_LINK_CAPTURE : flags & ~WP_LINK_CAPTURE;
        // Counting on from the port's number shares out ports that have a single queue.
        const Port& port = *next.ports[slot];
        for (std::uint16_t queue = 0; leads_its_port(next, slot) && queue < port.queues();
             ++queue) {
            const unsigned worker = (port.id() + queue) % workers_.size();
            next.queues.push_back({port.id(), queue, slot, worker});
        }
    }
    published_.replace(std::move(next));
}

void Controller::learn_peers() {
    for (std::uint32_t slot = 0; slot < max_slots; ++slot) {
        for (Worker& worker : workers_) {
            const std::uint64_t heard = worker.take_heard(slot);
            if ((published_.latest().state.links[slot].flags & WP_LINK_LEARN) == 0) {
                continue;
            }
            if (heard == 0) {
                workers_.front().ask_for_gateways();
                continue;
            }
            Snapshot next = published_.latest();
            std::memcpy(next.state.links[slot].peer_mac, &heard, RTE_ETHER_ADDR_LEN);
            next.state.links[slot].flags &= ~WP_LINK_LEARN;
            publish(std::move(next));
        }
    }
}

rte_ring* Controller::set_capturing(bool capturing) {
    Snapshot next = published_.latest();
    if (next.captured == nullptr) {
        next.captured = rte_ring_create_elem("captured", sizeof(wp_captured), 4096, SOCKET_ID_ANY,
                                             RING_F_SC_DEQ);
        checked_call(next.captured == nullptr ? -rte_errno : 0, "allocate the capture ring");
    }
    capturing_ = capturing;
    publish(std::move(next));
    return published_.latest().captured;
}

}  // namespace waypost::dpdk
