// The XDP programs that the product is measured against. None of them counts anything.
#include "xdp/packet.h"

#include "dataplane/step/frame.h"

struct {
    __uint(type, BPF_MAP_TYPE_DEVMAP);
    __uint(max_entries, 256);
    __type(key, __u32);
    __type(value, __u32);
} devices SEC(".maps");

struct label_prefix {
    __u32 length;
    __u32 label;
};

struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1 << 16);
    __type(key, struct label_prefix);
    __type(value, __u32);
} trie SEC(".maps");

// In each namespace the two exits follow the two entries, from an index that is a multiple of 4.
WP_INLINE long leave(struct xdp_md* packet, __u32 exit) {
    return bpf_redirect_map(&devices, (packet->ingress_ifindex & ~3U) + 2 + exit, XDP_DROP);
}

// The header, with one hop less; or nothing at the end of the frame's way.
WP_INLINE struct wp_header* count_hop(struct xdp_md* packet) {
    struct wp_header* header = (void*)(wp_start(packet) + WP_ETHERNET_LENGTH);
    if ((__u8*)(header + 1) > wp_end(packet) || header->hop_limit == 0) {
        return 0;
    }
    header->hop_limit = wp_swap16(wp_swap16(header->hop_limit) - 1);
    return header;
}

SEC("xdp")
int bare(struct xdp_md* packet) {
    return count_hop(packet) ? leave(packet, packet->ingress_ifindex & 1) : XDP_DROP;
}

SEC("xdp")
int lpm_trie(struct xdp_md* packet) {
    const struct wp_header* header = count_hop(packet);
    if (!header) {
        return XDP_DROP;
    }
    const struct label_prefix key = {32, header->destination};
    const __u32* exit = bpf_map_lookup_elem(&trie, &key);
    return exit ? leave(packet, *exit) : XDP_DROP;
}

SEC("xdp")
int fib_lookup(struct xdp_md* packet) {
    struct wp_ethernet* ethernet = (void*)wp_start(packet);
    struct wp_ip_udp* ip = (void*)(ethernet + 1);
    if ((__u8*)(ip + 1) > wp_end(packet) || ip->time_to_live <= 1) {
        return XDP_DROP;
    }
    struct bpf_fib_lookup route = {.family = 2 /* AF_INET */,
                                   .l4_protocol = ip->protocol,
                                   .ifindex = packet->ingress_ifindex,
                                   .ipv4_src = ip->source,
                                   .ipv4_dst = ip->destination};
    if (bpf_fib_lookup(packet, &route, sizeof route, BPF_FIB_LOOKUP_DIRECT) != 0) {
        return XDP_DROP;
    }
    const __u32 sum = ip->checksum + wp_swap16(0x0100);
    ip->checksum = sum + (sum >= 0xFFFF);
    --ip->time_to_live;
    __builtin_memcpy(__builtin_assume_aligned(ethernet->macs, 2), route.dmac, 6);
    __builtin_memcpy(__builtin_assume_aligned(ethernet->macs + 6, 2), route.smac, 6);
    return bpf_redirect_map(&devices, route.ifindex, XDP_DROP);
}

// The kernel lends bpf_fib_lookup only to programs that declare a GPL-compatible licence.
char licence[] SEC("license") = "GPL";
