// What the control plane and a DPDK forwarder say to each other over the forwarder's socket. Both
// come from one build and run on one machine, so structures travel as they lie in memory.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/descriptor.h"

namespace waypost {

enum class Request : std::uint32_t {
    set_link,     // slot; a wp_link, then the device: a PCI address or a virtual device
    remove_link,  // slot
    install,      // epoch; the image's length in words, the image, the directory
    activate,     // epoch
    retire,       // epoch
    links,        // answered by a wp_link for each slot
    counters,     // answered by a wp_counters for each slot
    capture,      // answered by a message for each wp_captured, until the caller hangs up
    done,         // the answer to any request
    failed,       // the other answer, with the reason
};

struct Message {
    Request request = Request::done;
    std::uint32_t number = 0;
    std::string body;
};

Descriptor listen_at(const std::string& path);
// Empty if nobody listens there.
Descriptor connect_to(const std::string& path);

// Both return empty-handed when the other side is gone.
bool send_message(int socket, const Message& message);
std::optional<Message> receive_message(int socket);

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

}  // namespace waypost
