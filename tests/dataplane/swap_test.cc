// Swaps tables under workers that forward without pause. It is built with ThreadSanitizer, which
// ends the program with a failure if a worker can touch a table that is being freed.
#include <cstdio>
#include <vector>

#include "dataplane/dpdk/published.h"
#include "dataplane/node_state.h"
#include "dataplane/step/step.h"

namespace waypost {
namespace {

constexpr unsigned workers = 3;
constexpr std::uint32_t host_slot = 1;

// Sends everything to one slot.
NodeState state_towards(std::uint32_t slot) {
    NodeState state;
    const Words image = {
        WP_IMAGE_MAGIC, WP_KIND_INTERVAL, 0, 0, 9, WP_IMAGE_ROOT + 3, 1, 0, slot, 0};
    state.install(0, std::make_shared<EpochTables>(image, Words{0, 1, 0}, Simd::portable));
    state.links[host_slot] = state.links[slot] = {.flags = WP_LINK_USED, .mtu = 1500};
    return state;
}

bool forwards(const NodeState& state, World& world) {
    std::uint8_t bytes[WP_MIN_FRAME] = {};
    auto* frame = reinterpret_cast<wp_ethernet*>(bytes);
    frame->type = wp_swap16(WP_ETHERTYPE);
    *wp_header_of(frame) = {WP_VERSION, WP_KIND_INTERVAL, 0, 1, 9, 0, WP_PROTOCOL_DATA, 0, 0,
                            0,          wp_swap32(5)};
    Packet packet{bytes, bytes + sizeof bytes, bytes, bytes + sizeof bytes};
    state.show_to(world);
    return wp_step(world, &packet, host_slot) != WP_DROPPED;
}

}  // namespace
}  // namespace waypost

int main() {
    using namespace waypost;
    dpdk::Published<NodeState> published(workers, state_towards(2));
    std::atomic<bool> done = false;
    std::atomic<std::uint64_t> dropped = 0;
    std::vector<std::jthread> threads;
    for (unsigned worker = 0; worker < workers; ++worker) {
        threads.emplace_back([&, worker] {
            std::vector<wp_counters> counters(max_slots);
            World world{.counters = counters.data()};
            while (!done.load(std::memory_order_relaxed)) {
                if (!forwards(published.read(worker), world)) {
                    dropped.fetch_add(1, std::memory_order_relaxed);
                }
                std::this_thread::yield();
            }
            published.leave(worker);
        });
    }
    for (std::uint32_t swap = 0; swap < 500; ++swap) {
        published.replace(state_towards(2 + swap % 50));
    }
    done = true;
    threads.clear();
    std::printf("dropped %lu\n", dropped.load());
    return 0;
}
