// The watcher: a small process beside the data planes of a protected lab or node. It follows the
// carriers of their links, exchanges hellos on UDP links, and sets WP_LINK_FAILED.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "control/fabric/backend.h"

namespace waypost {

// As the program's first argument, it makes a watcher of it. The second is the folder.
inline constexpr const char* watcher_argument = "--watch-links";

struct WatchedLink {
    std::uint32_t slot = 0;
    int interface = 0;  // 0 for a device of the forwarder's own
};

struct WatchedNode {
    std::string netns;  // empty for the caller's
    std::vector<WatchedLink> links;
    // Its data plane has one of these.
    std::uint32_t program_id = 0;
    std::string socket;
    // These tell when a watcher's namespace or forwarder has been replaced.
    std::uint64_t netns_inode = 0;
    int process = 0;
};

// For a backend that lives. It has no links yet.
WatchedNode watched_node(Backend& backend, const std::string& netns = "");

struct WatchOrder {
    std::vector<WatchedNode> nodes;
    // Linux may hold back its news of a carrier for a second, but not that of a lab's veths.
    bool polls = false;
    std::uint64_t hello_nanoseconds = 0;  // 0 unless the links are UDP links
};

// Sees to it that the folder has a watcher with this order. Without nodes, it has none, and no link
// stays failed.
void keep_watch(const std::filesystem::path& folder, const WatchOrder& order);
bool has_lost_watcher(const std::filesystem::path& folder);
void revive_watcher(const std::filesystem::path& folder);
Daemon watcher_in(const std::filesystem::path& folder);

// For the watcher itself.
WatchOrder order_in(const std::filesystem::path& folder);
// Null if it is gone.
std::unique_ptr<Dataplane> dataplane_of(const WatchedNode& node);
[[noreturn]] void watch_links(const std::filesystem::path& folder);

}  // namespace waypost
