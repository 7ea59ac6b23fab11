#include "dataplane/tunnel/tunnels.h"

#include <algorithm>
#include <cstring>

namespace waypost {
namespace {

// Every IPv4 network carries this much, and it serves until the path has been probed.
constexpr std::uint32_t least_path_mtu = 576;
constexpr std::uint64_t gathering_time = 100'000;

struct Probe {
    DatagramHead head;
    std::uint64_t sent_at;
};

}  // namespace

Tunnels::Tunnels(Engine& engine, const Sink& sink, const TunnelSettings& settings, unsigned worker,
                 std::unique_ptr<Carrier> carrier)
    : engine_(engine),
      sink_(sink),
      settings_(settings),
      worker_(worker),
      carrier_(std::move(carrier)) {
    engine_.set_tunnels(this);
}

Tunnels::~Tunnels() {
    engine_.set_tunnels(nullptr);
}

Carrier::Remote Tunnels::remote_at(const TunnelPeer& peer) const {
    return {peer.address, peer.ports.at(worker_), peer.is_device != 0};
}

std::uint32_t Tunnels::ip_overhead() const {
    return is_mapped_ipv4(settings_.address) ? 20 + 8 : 40 + 8;
}

void Tunnels::set_peers(std::span<const TunnelPeer> peers) {
    std::erase_if(peers_, [&](const auto& known) {
        return std::ranges::count(peers, known.second.named) == 0;
    });
    for (const TunnelPeer& peer : peers) {
        const auto send = [this, to = remote_at(peer)](auto datagrams, std::size_t each) {
            carrier_->send(to, {datagrams, each}, false);
        };
        peers_.try_emplace(
            peer.machine,
            Peer{peer, {peer.machine}, {settings_.token, least_path_mtu - ip_overhead(), send}});
    }
}

void Tunnels::probe(std::uint32_t machine, std::uint32_t packet_size, std::uint64_t now) {
    const Probe probe{{settings_.token, packet_size, DatagramHead::Kind::probe}, now};
    std::vector<std::uint8_t> datagram(
        std::max<std::size_t>(packet_size - ip_overhead(), sizeof probe));
    std::memcpy(datagram.data(), &probe, sizeof probe);
    carrier_->send(remote_at(peers_.at(machine).named), {datagram, datagram.size()}, true);
}

void Tunnels::adopt(const TunnelPath& path) {
    Peer& peer = peers_.at(path.machine);
    peer.path = path;
    peer.writer.resize_datagrams(std::max(path.mtu, least_path_mtu) - ip_overhead());
}

// What has no peer to go to shows as lost, like all that went in here and did not come out there.
void Tunnels::take(std::uint32_t machine, const TunneledFrame& frame, std::uint64_t now) {
    if (const auto peer = peers_.find(machine); peer != peers_.end()) {
        peer->second.writer.add(frame);
        gathering_since_ = gathering_since_.value_or(now);
    }
}

void Tunnels::send_due(std::uint64_t now, bool is_busy) {
    if (gathering_since_ && (!is_busy || now >= *gathering_since_ + gathering_time)) {
        gathering_since_.reset();
        for (auto& [machine, peer] : peers_) {
            peer.writer.flush();
        }
    }
}

// Returns false if it is not one of this lab's.
bool Tunnels::read(Peer& peer, std::span<const std::uint8_t> datagram, std::uint64_t now) {
    Probe start{};
    std::memcpy(static_cast<void*>(&start), datagram.data(),
                std::min(datagram.size(), sizeof start));
    DatagramHead& head = start.head;
    if (datagram.size() <= sizeof head || head.token != settings_.token) {
        return false;
    }
    TunnelPath& path = peer.path;
    switch (head.kind) {
        case DatagramHead::Kind::records: {
            bool sound = true;
            const auto hand_on = [&](const TunneledFrame& frame) {
                sound &= engine_.come_out_of_tunnel(path.machine, frame, path.round_trip / 2,
                                                    sink_.flows());
            };
            return peer.reader.read(head, datagram.subspan(sizeof head), std::ref(hand_on)) &&
                   sound;
        }
        case DatagramHead::Kind::probe:
            head.kind = DatagramHead::Kind::echo;
            head.number = datagram.size() + ip_overhead();
            carrier_->send(remote_at(peer.named),
                           {{reinterpret_cast<std::uint8_t*>(&start), sizeof start}, sizeof start},
                           false);
            return true;
        case DatagramHead::Kind::echo:
            path.round_trip =
                std::min(path.mtu == 0 ? UINT64_MAX : path.round_trip, now - start.sent_at);
            path.mtu = std::max(path.mtu, head.number);
            return true;
    }
    return false;
}

bool Tunnels::receive(std::uint64_t (*clock)()) {
    // Then the frames take their next hop while they are still in the cache.
    constexpr std::size_t enough_bytes = 1 << 16;
    constexpr int enough_calls = 64;
    std::size_t bytes = 0;
    Carrier::Remote from{};
    for (int call = 0; call < enough_calls && bytes < enough_bytes && !engine_.is_crowded();
         ++call) {
        const std::optional<Carrier::Datagrams> arrived = carrier_->receive(from);
        if (!arrived) {
            break;
        }
        bytes += arrived->bytes.size() + 1;
        const std::uint64_t now = clock();
        engine_.set_time(now);
        const auto peer = std::ranges::find_if(peers_, [&](const auto& each) {
            const TunnelPeer& named = each.second.named;
            return named.address == from.address && named.ports[worker_] == from.port;
        });
        std::span<const std::uint8_t> left = arrived->bytes;
        do {
            const auto datagram = left.first(std::min(arrived->each, left.size()));
            left = left.subspan(datagram.size());
            if (peer == peers_.end() || !read(peer->second, datagram, now)) {
                engine_.count_as_lost(
                    settings_.stray_slot < engine_.slots() ? settings_.stray_slot : 0,
                    WP_DROP_WRONG_PEER, 1);
            }
        } while (!left.empty());
    }
    return bytes > 0;
}

}  // namespace waypost
