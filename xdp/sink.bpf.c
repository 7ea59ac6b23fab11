// Receives the traffic generator's frames: checks their sequence numbers, times them and drops
// them. All else passes to the kernel.
#include "xdp/packet.h"

#include "dataplane/step/frame.h"
#include "xdp/sink.h"

__u32 trial = 0;
__u64 seen[(1 << WP_SEQUENCE_BITS) / 64];

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct wp_arrivals);
} arrivals SEC(".maps");

WP_INLINE __u64 bucket_of(__u64 nanoseconds) {
    __u64 doublings = 0;
    for (; doublings < 30 && nanoseconds >= 2 * WP_LATENCY_STEPS; ++doublings) {
        nanoseconds >>= 1;
    }
    return doublings * WP_LATENCY_STEPS + nanoseconds;
}

SEC("xdp")
int waypost_sink(struct xdp_md* packet) {
    struct wp_ethernet ethernet = {{0}, 0};
    struct wp_header header;
    struct wp_stamp stamp;
    wp_load(packet, 0, &ethernet, sizeof ethernet);
    const int udp = ethernet.type == wp_swap16(WP_ETHERTYPE_IPV4);
    const __u32 offset = udp ? WP_UDP_LENGTH : WP_ETHERNET_LENGTH;
    const __u32 only = 0;
    struct wp_arrivals* counts = bpf_map_lookup_elem(&arrivals, &only);
    if (!counts || (!udp && ethernet.type != wp_swap16(WP_ETHERTYPE)) ||
        wp_load(packet, offset, &header, sizeof header) || header.protocol != WP_PROTOCOL_DATA ||
        wp_load(packet, offset + wp_header_length(header.words), &stamp, sizeof stamp) ||
        stamp.trial != trial) {
        return XDP_PASS;
    }
    __u64 word = stamp.sequence / 64;
    WP_OPAQUE(word);
    const __u64 bit = 1ULL << stamp.sequence % 64;
    if (word >= sizeof seen / sizeof *seen || (__sync_fetch_and_or(&seen[word], bit) & bit)) {
        ++counts->repeated;
        return XDP_DROP;
    }
    ++counts->frames;
    __u64 flow = wp_swap16(header.flow);
    WP_OPAQUE(flow);
    __u32* last = &counts->last_sequence[flow % WP_TRAFFIC_FLOWS];
    counts->reordered += stamp.sequence < *last;
    *last = stamp.sequence;
    __u64 bucket = bucket_of(bpf_ktime_get_ns() - stamp.nanoseconds);
    WP_OPAQUE(bucket);
    ++counts->latency[bucket < WP_LATENCY_BUCKETS ? bucket : WP_LATENCY_BUCKETS - 1];
    return XDP_DROP;
}
