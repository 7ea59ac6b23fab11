// What the control plane and a DPDK forwarder say to each other over the forwarder's socket. Both
// come from one build and run on one machine, so structures travel as they lie in memory.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/abi/file_descriptor.h"
#include "dataplane/abi/node_image.h"
#include "dataplane/abi/state.h"
#include "dataplane/links/timing.h"
#include "dataplane/tunnel/settings.h"

namespace waypost {

// A comment gives a message's number, then its body. Requests from `capture` on last for as long as
// the caller keeps the connection.
enum class Request : std::uint32_t {
    set_links,     // how many; that many LinkRequests, then their devices end to end
    remove_links,  // slots
    install,       // epoch; pack_images
    activate,      // epoch
    retire,        // epoch
    link,          // slot; answered by its wp_link
    port,          // slot; answered by its PortFacts
    counters,      // slots; answered by a wp_counters for each
    held,          // epoch; answered by a 64-bit count of its frames that are still under way
    configure,     // MemorySettings
    meter,         // milliseconds, for which it counts the bytes that each link receives
    open_tunnels,  // TunnelSettings, then any DPDK device; answered by its own TunnelPeer
    set_peers,     // TunnelPeers
    probe_peers,   // their machines; answered by a TunnelPath for each
    load_traffic,  // how many; that many Flows, then their frames if they have ready ones
    ceiling,       // answered by the frames a second that the generator can make, as a double
    trial_result,  // answered by a TrialResult
    stage,         // the number of a play's tables, from 1; pack_images
    records,       // 1 to end the play at once; answered by its records since the last time
    set_failed,    // slot; any byte, or none to clear it
    send_on,       // slot; a frame for its device, as it is
    capture,       // host; answered by a message for each wp_captured
    listen,        // the caller's own number; it goes on to send, and gets, `frames`
    trial,         // TrialOrder
    play,          // pack_script; answered by the 64-bit time at which its clock starts
    frames,        // for each a HostFrame, then its bytes
    done,          // the answer to any request
    failed,        // the other answer, with the reason
};

struct LinkRequest {
    std::uint32_t slot = 0;
    std::uint32_t far_slot = 0;  // of a link in memory
    wp_link link{};
    Timing timing;
    // Of a PCI address, a virtual device, or tap_prefix and the path of a network namespace. A
    // host link without any leads nowhere.
    std::uint32_t device_length = 0;
    std::uint32_t machine = UINT32_MAX;  // that has this end of a link in memory, if it is another
};

struct PortFacts {
    bool hardware = false;
    bool carrier = false;
    std::uint32_t megabits = 0;  // 0 if the driver does not say
    char driver[32] = {};
};

inline constexpr std::string_view tap_prefix = "tap:";
// Ends the path of a namespace that is only on loan. The TAP interface there ends with the
// forwarder, so that no crash leaves it behind.
inline constexpr std::string_view attached_suffix = "-attached";
inline constexpr const char* host_interface = "waypost0";

struct MemorySettings {
    std::uint64_t buffer_bytes = 1 << 28;  // of each worker, for frames in memory
    bool count_hops = false;
};

// A frame that a caller sends or receives in the place of a node's host.
struct HostFrame {
    std::uint32_t host;
    std::uint32_t length;
};

struct Message {
    Request request = Request::done;
    std::uint32_t number = 0;
    std::string body;
};

FileDescriptor listen_at(const std::string& path);
// Empty if nobody listens there.
FileDescriptor connect_to(const std::string& path);

// Both return empty-handed when the other side is gone.
bool send_message(int socket, const Message& message);
std::optional<Message> receive_message(int socket);
// What send_message sends.
std::string bytes_of(const Message& message);

std::string pack_images(std::span<const NodeImage> images);
// These two throw std::invalid_argument if the bytes are cut short.
std::vector<NodeImage> unpack_images(std::string_view bytes);
void for_each_frame(std::string_view bytes,
                    const std::function<void(std::uint32_t host, std::string_view frame)>& visit);

// Removes that many bytes from the front, or throws likewise.
std::string_view take_bytes(std::string_view& bytes, std::size_t count);

template <typename Item>
std::string bytes_of(const Item* items, std::size_t count) {
    return {reinterpret_cast<const char*>(items), count * sizeof(Item)};
}

template <typename Item>
std::vector<Item> items_of(std::string_view bytes) {
    std::vector<Item> items(bytes.size() / sizeof(Item));
    bytes.copy(reinterpret_cast<char*>(items.data()), items.size() * sizeof(Item));
    return items;
}

template <typename Item>
Item take_item(std::string_view& bytes) {
    Item item;
    take_bytes(bytes, sizeof item).copy(reinterpret_cast<char*>(&item), sizeof item);
    return item;
}

template <typename Item>
Item item_of(std::string_view bytes) {
    return take_item<Item>(bytes);
}

}  // namespace waypost
