// What labs and attached nodes ask of a data plane. One XDP program serves any number of nodes; a
// DPDK forwarder serves one node on devices, or a whole network whose links are in its memory.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include <chrono>
#include "control/core/addresses.h"
#include "control/fabric/forwarder_client.h"
#include "control/plan/frame.h"
#include "xdp/program.h"

namespace waypost {

// Where UDP links meet, unless told otherwise: our EtherType as a number.
inline constexpr std::uint32_t default_udp_port = WP_ETHERTYPE;

struct LinkSetup {
    std::uint32_t slot = 0;
    wp_link link{};
    int interface = 0;                   // for XDP, in the calling thread's namespace
    std::string device;                  // for DPDK, as in a LinkRequest
    std::uint32_t far_slot = 0;          // of a link in memory
    Timing timing;                       // likewise
    std::uint32_t machine = UINT32_MAX;  // as in a LinkRequest
};

wp_link plain_link(std::uint32_t host, const Mac& own, const Mac& peer, std::uint32_t mtu);
void check_udp_port(std::uint32_t udp_port);
// Addresses are in network byte order. Throws InputError for a port out of range.
void make_udp(wp_link& link, std::uint32_t own_ip, std::uint32_t peer_ip, std::uint32_t udp_port);

// The frame as a neighbor would put it on the link, by the data planes' own code. Nothing if it is
// too long.
std::optional<std::string> as_sent_on(const wp_link& link, const Frame& frame);

// The DPDK device for a kernel interface.
std::string af_xdp_device(const std::string& interface, std::uint32_t queues = 1);

class Dataplane {
public:
    using Sink = std::function<void(const wp_captured&)>;

    virtual ~Dataplane() = default;

    virtual void set_links(std::span<const LinkSetup> setups) = 0;
    virtual void remove_links(std::span<const std::uint32_t> slots) = 0;
    void set_link(const LinkSetup& setup) { set_links({&setup, 1}); }
    void remove_link(std::uint32_t slot) { remove_links({&slot, 1}); }
    virtual wp_link link(std::uint32_t slot) = 0;
    // Sets or clears WP_LINK_FAILED, which set_links leaves as it is.
    virtual void set_failed(std::uint32_t slot, bool failed) = 0;

    // A change of tables is these three, each on every node before the next on any.
    virtual void install(std::uint8_t epoch, std::span<const NodeImage> images) = 0;
    virtual void activate(std::uint8_t epoch) = 0;
    virtual void retire(std::uint8_t epoch) = 0;

    // Frames of the epoch that are on links in its own memory.
    virtual std::uint64_t held(std::uint8_t epoch) = 0;
    virtual std::vector<wp_counters> counters(std::span<const std::uint32_t> slots) = 0;
    // Has it count received_bytes for that long, if it can.
    virtual void meter(std::chrono::milliseconds /*time*/) {}
    // Hands over what the node receives and sends, for as long as `go_on` says so. That is first
    // asked once the capture runs, and then several times a second.
    virtual void capture(std::uint32_t host, const Sink& sink,
                         const std::function<bool()>& go_on) = 0;
    // Ends the capture of a command that was killed.
    virtual void end_capture(std::uint32_t host) = 0;
};

std::unique_ptr<Dataplane> xdp_dataplane(std::shared_ptr<xdp::Program> program);
std::unique_ptr<Dataplane> dpdk_dataplane(ForwarderClient client);

}  // namespace waypost
