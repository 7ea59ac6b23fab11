// Starts and ends a watcher. watching.cc is what it does.
#include "control/fabric/watcher.h"

#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/system/namespaces.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WatchedLink, slot, interface)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WatchedNode, netns, links, program_id, socket, netns_inode,
                                   process)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WatchOrder, nodes, polls, hello_nanoseconds)

namespace {

std::string order_file(const std::filesystem::path& folder) {
    return watcher_in(folder).file(".json");
}

void forget_failures(const WatchOrder& order) {
    for (const WatchedNode& node : order.nodes) {
        const std::unique_ptr<Dataplane> dataplane = dataplane_of(node);
        for (const WatchedLink& link : node.links) {
            try {
                if (dataplane && (dataplane->link(link.slot).flags & WP_LINK_FAILED) != 0) {
                    dataplane->set_failed(link.slot, false);
                }
            } catch (const Failure&) {
                // A forwarder that has ended has forgotten them too.
                break;
            }
        }
    }
}

}  // namespace

Daemon watcher_in(const std::filesystem::path& folder) {
    return Daemon(folder / "watcher");
}

WatchOrder order_in(const std::filesystem::path& folder) {
    return nlohmann::json::parse(read_file(order_file(folder)));
}

WatchedNode watched_node(Backend& backend, const std::string& netns) {
    WatchedNode node{.netns = netns, .program_id = backend.program_id()};
    node.netns_inode = netns.empty() ? 0 : identity_of(namespace_path(netns)).second;
    if (const std::optional<Daemon> forwarder = backend.daemon()) {
        node.socket = forwarder->file(".socket");
        node.process = forwarder->process().value_or(0);
    }
    return node;
}

std::unique_ptr<Dataplane> dataplane_of(const WatchedNode& node) {
    if (!node.socket.empty()) {
        return dpdk_dataplane({node.socket, "a watched node"});
    }
    std::optional<xdp::Program> program = xdp::Program::find(node.program_id);
    return program ? xdp_dataplane(std::make_shared<xdp::Program>(std::move(*program))) : nullptr;
}

void keep_watch(const std::filesystem::path& folder, const WatchOrder& order) {
    const std::string path = order_file(folder);
    const std::string text = nlohmann::json(order).dump();
    if (std::filesystem::exists(path) && read_file(path) != text) {
        Daemon::stop({watcher_in(folder)});
        if (order.nodes.empty()) {
            forget_failures(order_in(folder));
        }
        std::filesystem::remove(path);
    }
    if (!order.nodes.empty() && !std::filesystem::exists(path)) {
        write_atomically(path, text);
    }
    revive_watcher(folder);
}

bool has_lost_watcher(const std::filesystem::path& folder) {
    return std::filesystem::exists(order_file(folder)) && !watcher_in(folder).process();
}

void revive_watcher(const std::filesystem::path& folder) {
    if (!has_lost_watcher(folder)) {
        return;
    }
    const Daemon watcher = watcher_in(folder);
    std::filesystem::remove(watcher.file(".ready"));
    watcher.launch({std::filesystem::read_symlink("/proc/self/exe"), watcher_argument, folder},
                   [] {});
    watcher.await("the watcher of links",
                  [&] { return std::filesystem::exists(watcher.file(".ready")); });
}

}  // namespace waypost
