// One worker's tunnels to the other machines of a lab. All links to one machine share one. It is
// told the time, in nanoseconds.
#pragma once

#include <map>

#include "dataplane/burst/engine.h"
#include "dataplane/tester/sink.h"
#include "dataplane/tunnel/carrier.h"
#include "dataplane/tunnel/stream.h"

namespace waypost {

class Tunnels final : public TunnelMouth {
public:
    Tunnels(Engine& engine, const Sink& sink, const TunnelSettings& settings, unsigned worker,
            std::unique_ptr<Carrier> carrier);
    ~Tunnels();
    Tunnels(const Tunnels&) = delete;
    Tunnels& operator=(const Tunnels&) = delete;

    const Carrier& carrier() const { return *carrier_; }
    // Those that stay keep their streams and their paths.
    void set_peers(std::span<const TunnelPeer> peers);

    // Each probe that arrives is answered, and so raises what path_to() says of the MTU.
    void probe(std::uint32_t machine, std::uint32_t packet_size, std::uint64_t now);
    TunnelPath path_to(std::uint32_t machine) const { return peers_.at(machine).path; }
    void adopt(const TunnelPath& path);

    // Hands what has arrived to the engine, and returns whether there was any. A turn must follow.
    bool receive(std::uint64_t (*clock)());
    // A call of the kernel costs as much as hundreds of hops. So a busy worker lets frames gather
    // for a moment, and an idle one sends them at once.
    void send_due(std::uint64_t now, bool is_busy);

private:
    struct Peer {
        TunnelPeer named;
        TunnelPath path;
        StreamWriter writer;
        StreamReader reader;
    };

    void take(std::uint32_t machine, const TunneledFrame& frame, std::uint64_t now) override;
    Carrier::Remote remote_at(const TunnelPeer& peer) const;
    std::uint32_t ip_overhead() const;
    bool read(Peer& peer, std::span<const std::uint8_t> datagram, std::uint64_t now);

    Engine& engine_;
    const Sink& sink_;
    TunnelSettings settings_;
    unsigned worker_;
    std::unique_ptr<Carrier> carrier_;
    std::map<std::uint32_t, Peer> peers_;  // by machine
    std::optional<std::uint64_t> gathering_since_;
};

}  // namespace waypost
