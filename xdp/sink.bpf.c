// Receives the traffic generator's frames: checks their sequence numbers, times them and drops
// them. All else passes to the kernel.
#include "xdp/packet.h"

#include "dataplane/step/frame.h"
#include "xdp/sink.h"

__u32 trial = 0;
// A flow arrives on one queue, and so on one core at a time.
struct wp_window windows[WP_TRAFFIC_FLOWS];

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
    __u64 flow = wp_swap16(header.flow);
    WP_OPAQUE(flow);
    const enum wp_order order = wp_note_arrival(&windows[flow % WP_TRAFFIC_FLOWS], stamp.sequence);
    if (order == WP_REPEATED) {
        ++counts->repeated;
        return XDP_DROP;
    }
    ++counts->frames;
    counts->reordered += order == WP_LATE;
    __u64 bucket = bucket_of(bpf_ktime_get_ns() - stamp.nanoseconds);
    WP_OPAQUE(bucket);
    ++counts->latency[bucket < WP_LATENCY_BUCKETS ? bucket : WP_LATENCY_BUCKETS - 1];
    return XDP_DROP;
}
