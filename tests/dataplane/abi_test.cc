// A data plane may outlive the command that started it, so what they share must not change unseen.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <map>

#include "dataplane/abi/image.h"
#include "dataplane/abi/messages.h"
#include "dataplane/abi/version.h"
#include "dataplane/play/script.h"
#include "dataplane/tester/traffic.h"
#include "xdp/fast_path.h"

namespace waypost {
namespace {

#define AT(field) fmt::format(" " #field "@{}", offsetof(Shared, field))
#define LAYOUT(Type, fields)                                        \
    [] {                                                            \
        using Shared = Type;                                        \
        return fmt::format(#Type " {}:{}\n", sizeof(Type), fields); \
    }()
#define NAME_OF(constant, name) " " name

std::string shared_layout() {
    return LAYOUT(wp_link, AT(peer_mac) + AT(own_mac) + AT(flags) + AT(node) + AT(mtu) + AT(next) +
                               AT(loss) + AT(own_ip) + AT(peer_ip) + AT(gateway_ip) + AT(udp_port) +
                               AT(relearns)) +
           LAYOUT(wp_tables, AT(epoch) + AT(image) + AT(directory)) +
           LAYOUT(wp_node, AT(tables) + AT(edge_epoch) + AT(host_slot)) +
           LAYOUT(wp_counters, AT(received) + AT(sent) + AT(passed) + AT(stepped) +
                                   AT(capture_missed) + AT(drops) + AT(other_epoch) + AT(marked) +
                                   AT(queued_bytes) + AT(received_bytes) + AT(detoured) +
                                   AT(hellos) + AT(dead)) +
           LAYOUT(wp_captured, AT(nanoseconds) + AT(length) + AT(slot) + AT(bytes)) +
           LAYOUT(wp_bucket, AT(last_before) + AT(slots)) +
           LAYOUT(wp_fast_path, AT(tag) + AT(own) + AT(last) + AT(key_word) + AT(buckets) +
                                    AT(shift) + AT(root)) +
           LAYOUT(wp_xdp_node, AT(node) + AT(fast_paths)) +
           LAYOUT(LinkRequest, AT(slot) + AT(far_slot) + AT(link) + AT(timing) + AT(device_length) +
                                   AT(machine)) +
           LAYOUT(TunnelSettings,
                  AT(token) + AT(address) + AT(gateway) + AT(port) + AT(stray_slot)) +
           LAYOUT(TunnelPeer, AT(machine) + AT(address) + AT(ports) + AT(is_device)) +
           LAYOUT(TunnelPath, AT(machine) + AT(mtu) + AT(round_trip)) +
           LAYOUT(Timing, AT(delay) + AT(jitter) + AT(rate) + AT(queue) + AT(aqm) + AT(ecn) +
                              AT(loss_burst)) +
           LAYOUT(play::PacedFlow, AT(flow) + AT(start) + AT(stop) + AT(gap)) +
           LAYOUT(play::Cue, AT(time) + AT(tables) + AT(slot) + AT(flags) + AT(loss) + AT(timing)) +
           LAYOUT(play::ScriptHead, AT(duration) + AT(sample) + AT(seed)) +
           LAYOUT(play::Sample, AT(start) + AT(length) + AT(late)) +
           LAYOUT(play::FlowSample, AT(sent) + AT(received) + AT(lost) + AT(bytes) + AT(delays)) +
           LAYOUT(play::LinkSample, AT(frames) + AT(bytes) + AT(dropped) + AT(queued_bytes)) +
           LAYOUT(play::FlowTotal, AT(reordered) + AT(median_delay) + AT(high_delay)) +
           LAYOUT(play::Ending, AT(time) + AT(hops) + AT(marked) + AT(drops)) +
           LAYOUT(PortFacts, AT(hardware) + AT(carrier) + AT(megabits) + AT(driver)) +
           LAYOUT(MemorySettings, AT(buffer_bytes) + AT(count_hops)) +
           LAYOUT(HostFrame, AT(host) + AT(length)) +
           LAYOUT(Flow, AT(slot) + AT(from) + AT(to) + AT(length) + AT(hash)) +
           LAYOUT(TrialOrder, AT(rate) + AT(seconds) + AT(ring) + AT(number) + AT(hop_limit)) +
           LAYOUT(TrialResult, AT(sending) + AT(start) + AT(seconds) + AT(offered) + AT(sent) +
                                   AT(held_back) + AT(pauses) + AT(held) + AT(arrived) + AT(hops) +
                                   AT(first_arrival) + AT(last_arrival) + AT(repeated) +
                                   AT(reordered) + AT(latency)) +
           "drops:" WP_DROP_REASONS(NAME_OF) +
           fmt::format("\nrequests {}, flags {}, image {:x} {}, verbs {} {} {}, directory {}",
                       static_cast<int>(Request::failed), +WP_LINK_FAILED, +WP_IMAGE_MAGIC,
                       +WP_IMAGE_ROOT, +WP_AGAIN, +WP_VERB_SHIFT, +WP_OFFSET_BITS,
                       +WP_DIRECTORY_ENTRIES);
}

TEST(Abi, ChangesItsLayoutOnlyWithItsVersion) {
    // FNV-1a. A line stays as it is once its version has been released.
    const std::map<int, std::uint32_t> fingerprints = {{3, 539370367}, {4, 567763344}};
    std::uint32_t fingerprint = 2166136261;
    for (const char character : shared_layout()) {
        fingerprint = (fingerprint ^ static_cast<std::uint8_t>(character)) * 16777619;
    }
    EXPECT_EQ(fingerprints.rbegin()->first, WP_ABI_VERSION);
    EXPECT_EQ(fingerprints.rbegin()->second, fingerprint)
        << "raise WP_ABI_VERSION, and add its fingerprint here, for this layout:\n"
        << shared_layout();
}

#undef AT
#undef LAYOUT
#undef NAME_OF

}  // namespace
}  // namespace waypost
