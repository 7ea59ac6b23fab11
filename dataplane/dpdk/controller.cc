#include "dataplane/dpdk/controller.h"

#include <algorithm>

#include "dataplane/abi/counters.h"
#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/tunnel_requests.h"

namespace waypost::dpdk {
namespace {

// Whether this is the lowest slot on its port, where the port's frames come in.
bool leads_its_port(const Snapshot& snapshot, const Attached<Port>& device) {
    return &*std::ranges::find(snapshot.devices, device.outlet, &Attached<Port>::outlet) == &device;
}

template <typename Outlet>
void number_outlets(NetworkState& state, std::vector<Attached<Outlet>>& outlets,
                    std::uint32_t LinkEnd::*number) {
    std::erase_if(outlets, [](const Attached<Outlet>& each) { return !each.outlet; });
    std::ranges::sort(outlets, {}, &Attached<Outlet>::slot);
    for (std::size_t index = 0; index < outlets.size(); ++index) {
        state.ends[outlets[index].slot].*number = index;
    }
}

void detach(Snapshot& next, LinkEnd& end) {
    if (end.device != no_index) {
        next.devices[std::exchange(end.device, no_index)].outlet.reset();
    }
    if (end.tap != no_index) {
        next.taps[std::exchange(end.tap, no_index)].outlet.reset();
    }
}

void mark_captured(wp_link& link, const std::set<std::uint32_t>& captured) {
    link.flags = link.flags != 0 && captured.contains(link.node) ? link.flags | WP_LINK_CAPTURE
                                                                 : link.flags & ~WP_LINK_CAPTURE;
}

bool leaves_a_play_alone(Request request) {
    return request == Request::link || request == Request::port || request == Request::counters ||
           request == Request::held || request == Request::meter || request == Request::records;
}

// Works out all that follows from the links.
void derive(Snapshot& next, const std::set<std::uint32_t>& captured, unsigned workers) {
    for (LinkEnd& end : next.state.ends) {
        mark_captured(end.link, captured);
        require(end.far_slot < next.state.ends.size());
    }
    number_outlets(next.state, next.devices, &LinkEnd::device);
    number_outlets(next.state, next.taps, &LinkEnd::tap);
    next.queues.clear();
    for (const Attached<Port>& device : next.devices) {
        Port& port = *device.outlet;
        // Counting on from the port's number shares out ports that have a single queue.
        for (std::uint16_t queue = 0; leads_its_port(next, device) && queue < port.queues();
             ++queue) {
            next.queues.push_back({&port, queue, device.slot, (port.id() + queue) % workers,
                                   port.taps_an_interface() &&
                                       wp_is_edge_device(&next.state.ends[device.slot].link)});
        }
    }
}

}  // namespace

Controller::~Controller() {
    for (Worker& worker : workers_) {
        worker.stop();
    }
}

std::string Controller::handle(const Message& message) {
    const std::uint32_t number = message.number;
    if (traffic.plays() && !leaves_a_play_alone(message.request)) {
        throw std::invalid_argument(
            "it plays an experiment, and takes no other change or traffic; wait for `waypost run` "
            "to end");
    }
    switch (message.request) {
        case Request::set_links:
            set_links(message);
            break;
        case Request::set_failed:
            set_failed(number, !message.body.empty());
            break;
        case Request::send_on:
            require(number < snapshot_->state.ends.size() &&
                    snapshot_->state.ends[number].device != no_index &&
                    message.body.size() <= Buffers::longest_frame);
            workers_.front().call(
                [&](Station& station) { station.engine.send_on(number, message.body); });
            break;
        case Request::remove_links:
            change([&](Snapshot& next) {
                for (const std::uint32_t slot : items_of<std::uint32_t>(message.body)) {
                    if (slot < next.state.ends.size()) {
                        detach(next, next.state.ends[slot]);
                        next.state.ends[slot] = {};
                    }
                }
            });
            break;
        case Request::install: {
            auto tables = std::make_shared<EpochTables>(number, unpack_images(message.body), simd_);
            change([&](Snapshot& next) { next.state.install(tables); });
            break;
        }
        case Request::activate:
            change([&](Snapshot& next) { next.state.activate(number); });
            break;
        case Request::retire:
            change([&](Snapshot& next) { next.state.retire(number); });
            break;
        case Request::configure:
            for_each_station(workers_,
                             [settings = item_of<MemorySettings>(message.body)](Station& station) {
                                 station.engine.configure(settings);
                             });
            break;
        case Request::link: {
            const std::span<const LinkEnd> ends = snapshot_->state.ends;
            const wp_link link = number < ends.size() ? ends[number].link : wp_link();
            return bytes_of(&link, 1);
        }
        case Request::port: {
            const auto found = std::ranges::find(snapshot_->devices, number, &Attached<Port>::slot);
            const PortFacts facts =
                found == snapshot_->devices.end() ? PortFacts() : found->outlet->facts();
            return bytes_of(&facts, 1);
        }
        case Request::counters:
            return counters(items_of<std::uint32_t>(message.body));
        case Request::held: {
            const std::uint64_t count = count_held(
                [&](const Descriptor& frame) { return frame.header()->epoch == number; });
            return bytes_of(&count, 1);
        }
        case Request::meter:
            for_each_station(workers_, [&](Station& station) {
                station.engine.meter_until(nanoseconds_now() + 1'000'000ULL * number);
            });
            break;
        case Request::open_tunnels:
            return open_tunnels(workers_, message.body);
        case Request::set_peers:
            for_each_station(workers_,
                             [peers = items_of<TunnelPeer>(message.body)](Station& station) {
                                 station.tunnels.value().set_peers(peers);
                             });
            break;
        case Request::probe_peers:
            return probe_peers(workers_, items_of<std::uint32_t>(message.body));
        default:
            return traffic.handle(message, snapshot_->state);
    }
    return "";
}

void Controller::change(const std::function<void(Snapshot&)>& edit) {
    auto next = std::make_unique<Snapshot>(*snapshot_);
    edit(*next);
    derive(*next, captured_, workers_.size());
    const Words changed = next->state.refresh(snapshot_->state);
    for (Worker& worker : workers_) {
        worker.prepare_for(*next);
    }
    for (Worker& worker : workers_) {
        worker.show(*next, changed);
    }
    snapshot_ = std::move(next);
}

void Controller::set_links(const Message& message) {
    std::string_view devices = message.body;
    const auto requests =
        items_of<LinkRequest>(take_bytes(devices, message.number * sizeof(LinkRequest)));
    HugeVector<LinkEnd>& ends = snapshot_->state.ends;
    const bool in_place = std::ranges::all_of(
        requests, [&](const LinkRequest& each) { return changes_only_conditions(each); });
    if (in_place) {
        for (const LinkRequest& request : requests) {
            mark_captured(ends[request.slot].link = request.link, captured_);
        }
    } else {
        change([&](Snapshot& next) {
            Words reused;
            next.state.ends.reserve(std::max(ends.size(), requests.size() + 64));
            for (const LinkRequest& request : requests) {
                if (request.slot < ends.size() && ends[request.slot].link.flags == 0) {
                    reused.push_back(request.slot);
                }
                set_end(next, request, take_bytes(devices, request.device_length));
            }
            while (workers_.size() > 1 && queues_.size() < next.state.ends.size()) {
                queues_.emplace_back();
            }
            for_each_station(workers_, [&](Station& station) {
                for (const std::uint32_t slot : reused) {
                    station.engine.reset_counters(slot);
                }
            });
        });
    }
    for_each_station(workers_, [&](Station& station) {
        station.engine.set_time(nanoseconds_now());
        for (const auto& [slot, far_slot, link, timing, device_length, machine] : requests) {
            if (in_place) {
                station.engine.set_end(slot, snapshot_->state.ends[slot]);
            }
            if (far_slot != 0) {
                station.engine.set_timing(slot, timing,
                                          workers_.size() > 1 ? &queues_[slot] : nullptr);
            }
        }
    });
}

void Controller::set_failed(std::uint32_t slot, bool failed) {
    require(slot < snapshot_->state.ends.size() && snapshot_->state.ends[slot].link.flags != 0);
    LinkEnd& end = snapshot_->state.ends[slot];
    end.link.flags = (end.link.flags & ~WP_LINK_FAILED) | (failed ? +WP_LINK_FAILED : 0);
    for_each_station(workers_, [&](Station& station) { station.engine.set_end(slot, end); });
}

// Whether it is for a link in memory that is there, and leaves all as it is but for its timing,
// its loss, and whether it is down.
bool Controller::changes_only_conditions(const LinkRequest& request) const {
    const std::span<const LinkEnd> ends = snapshot_->state.ends;
    if (request.far_slot == 0 || request.slot >= ends.size() ||
        ends[request.slot].far_slot != request.far_slot ||
        ends[request.slot].machine != request.machine) {
        return false;
    }
    const auto without_conditions = [](wp_link link) {
        link.flags &= ~(WP_LINK_DOWN | WP_LINK_UNNOTICED | WP_LINK_LOSSY | WP_LINK_CAPTURE);
        link.loss = 0;
        return bytes_of(&link, 1);
    };
    return without_conditions(request.link) == without_conditions(ends[request.slot].link);
}

void Controller::set_end(Snapshot& next, const LinkRequest& request,
                         std::string_view device) const {
    const wp_link& link = request.link;
    const std::uint32_t slot = request.slot;
    require(slot != 0 && slot < max_slots && link.node < max_slots && link.flags != 0 &&
            (link.next == 0 || link.next > slot) &&
            (request.far_slot == 0 || (link.flags & (WP_LINK_HOST | WP_LINK_UDP)) == 0));
    std::uint32_t failed = 0;
    if (slot < next.state.ends.size()) {
        failed = next.state.ends[slot].link.flags & WP_LINK_FAILED;
        detach(next, next.state.ends[slot]);
    }
    LinkEnd& end = next.state.set_link(slot, link);
    end.link.flags |= failed;
    end.far_slot = request.far_slot;
    end.machine = request.machine;
    if (end.far_slot == 0) {
        attach(next, end, slot, std::string(device));
    }
}

// What is open already stays open.
void Controller::attach(Snapshot& next, LinkEnd& end, std::uint32_t slot,
                        const std::string& device) const {
    if (device.empty()) {
        require((end.link.flags & WP_LINK_HOST) != 0);
        return;
    }
    if (device.starts_with(tap_prefix)) {
        const std::string place = device.substr(tap_prefix.size());
        const auto& taps = snapshot_->taps;
        const auto open = std::ranges::lower_bound(taps, slot, {}, &Attached<Tap>::slot);
        const bool serves =
            open != taps.end() && open->outlet->place() == place && !open->outlet->is_gone();
        end.tap = next.taps.size();
        next.taps.push_back({serves ? open->outlet : std::make_shared<Tap>(place), slot});
        return;
    }
    std::shared_ptr<Port> port;
    for (const Snapshot* each : {snapshot_.get(), &next}) {
        for (const auto& [open, its_slot] : each->devices) {
            port = open && open->device() == device ? open : port;
        }
    }
    port = port ? port
                : std::make_shared<Port>(
                      device, PortNeeds{static_cast<unsigned>(workers_.size()), end.link.mtu,
                                        count_nics(), wp_is_edge_device(&end.link) != 0});
    std::memcpy(end.link.own_mac, port->mac().addr_bytes, sizeof end.link.own_mac);
    end.device = next.devices.size();
    next.devices.push_back({port, slot});
}

std::string Controller::counters(const Words& slots) {
    // So that no worker stands still for long.
    constexpr std::size_t at_once = 2048;
    std::vector<wp_counters> totals(slots.size());
    for (std::size_t first = 0; first < slots.size(); first += at_once) {
        for_each_station(workers_, [&](Station& station) {
            station.engine.set_time(nanoseconds_now());
            for (std::size_t index = first; index < std::min(first + at_once, slots.size());
                 ++index) {
                if (slots[index] < station.engine.slots()) {
                    totals[index] += station.engine.total_at(slots[index]);
                }
            }
        });
    }
    for (const Attached<Port>& device : snapshot_->devices) {
        const auto asked = std::ranges::find(slots, device.slot);
        if (asked != slots.end() && leads_its_port(*snapshot_, device)) {
            const PortLosses losses = device.outlet->losses();
            totals[asked - slots.begin()].drops[WP_DROP_QUEUE_FULL] += losses.missed;
            totals[asked - slots.begin()].drops[WP_DROP_DRIVER] += losses.failed;
        }
    }
    return bytes_of(totals.data(), totals.size());
}

std::uint64_t Controller::count_held(const std::function<bool(const Descriptor&)>& test) {
    std::uint64_t count = 0;
    for_each_station(workers_, [&](Station& station) { count += station.engine.count_held(test); });
    return count;
}

void Controller::inject(std::string_view frames, std::uint32_t caller) {
    const NetworkState& state = snapshot_->state;
    workers_.front().call([&](Station& station) {
        for_each_frame(frames, [&](std::uint32_t host, std::string_view frame) {
            require(host < state.nodes.size() && frame.size() <= Buffers::longest_frame);
            station.engine.inject(host, frame, caller, nanoseconds_now());
        });
    });
}

void Controller::collect(const std::function<void(const Notice&, std::string_view bytes)>& take) {
    for (Worker& worker : workers_) {
        notices_.clear();
        notices_.reserve(Outbox::room);
        worker.call([&](Station& station) { station.outbox.exchange(notices_); });
        for (std::string_view rest = notices_; !rest.empty();) {
            const auto notice = take_item<Notice>(rest);
            const std::string_view bytes = take_bytes(rest, notice.length);
            if (notice.kind != Notice::Kind::heard) {
                take(notice, bytes);
                continue;
            }
            if (const wp_link& known = snapshot_->state.ends[notice.number].link;
                (known.flags & WP_LINK_LEARN) == 0 && known.relearns == 0) {
                continue;
            }
            change([&](Snapshot& next) {
                wp_link& link = next.state.ends[notice.number].link;
                bytes.copy(reinterpret_cast<char*>(link.peer_mac), sizeof link.peer_mac);
                link.flags &= ~WP_LINK_LEARN;
            });
        }
    }
}

// RFC 4861 allows one question a second. An address that is known is confirmed as often as Linux
// does it for an XDP node, so that a silent machine with a new MAC address is found.
bool Controller::ask_for_neighbors() {
    constexpr std::uint64_t second = 1'000'000'000;
    const std::uint64_t now = nanoseconds_now();
    bool any = false;
    for (const Attached<Port>& device : snapshot_->devices) {
        const wp_link& link = snapshot_->state.ends[device.slot].link;
        const bool unknown = (link.flags & WP_LINK_LEARN) != 0;
        if (link.gateway_ip == 0 || (!unknown && link.relearns == 0)) {
            continue;
        }
        any = true;
        // UDP links that share a router hear the same answer.
        std::uint64_t& asked_at = asked_at_[{device.outlet->device(), link.gateway_ip}];
        if (asked_at == 0 || now - asked_at >= (unknown ? 1 : 5) * second) {
            asked_at = now;
            workers_.front().call(
                [&](Station& station) { station.engine.ask_for_neighbor(device.slot); });
        }
    }
    return any;
}

void Controller::set_captured(const std::set<std::uint32_t>& hosts) {
    if (hosts != captured_) {
        captured_ = hosts;
        change([](Snapshot& /*next*/) {});
    }
}

void Controller::count_missed_capture(std::uint32_t slot, std::uint64_t frames) {
    workers_.front().call(
        [&](Station& station) { station.engine.counters_at(slot).capture_missed += frames; });
}

}  // namespace waypost::dpdk
