#include "dataplane/hosts/offload.h"

#include <algorithm>

#include "dataplane/hosts/checksum.h"
#include "dataplane/step/in_place.h"
#include "dataplane/step/platform.h"

namespace waypost {
namespace {

constexpr std::uint32_t most_frames = 2048;

bool is_ipv4(const VirtioHeader& virtio) {
    return (virtio.segmentation & ~VirtioHeader::with_ecn) == VirtioHeader::tcp_ipv4;
}

// The IPv4 checksum stays that of the whole packet, for when it is unfolded.
void set_ip_length(const VirtioHeader& virtio, std::uint8_t* ip, std::uint32_t length) {
    is_ipv4(virtio) ? store16(ip + 2, length) : store16(ip + 4, length - ipv6_length);
}

// For a frame that holds a TCP header at checksum_start.
bool is_tcp_as_stated(const VirtioHeader& virtio, std::span<const std::uint8_t> frame) {
    const std::uint8_t* ip = &frame[WP_ETHERNET_LENGTH];
    const std::uint32_t ethertype = load16(ip - 2);
    const std::uint32_t ip_header = virtio.checksum_start - WP_ETHERNET_LENGTH;
    const std::uint32_t length = frame.size() - WP_ETHERNET_LENGTH;
    if (is_ipv4(virtio)) {
        return ethertype == WP_ETHERTYPE_IPV4 && ip[0] >> 4 == 4 &&
               4U * (ip[0] & 0xF) == ip_header && ip[9] == 6 && load16(ip + 2) == length;
    }
    return (virtio.segmentation & ~VirtioHeader::with_ecn) == VirtioHeader::tcp_ipv6 &&
           ethertype == WP_ETHERTYPE_IPV6 && ip[0] >> 4 == 6 && ip_header >= ipv6_length &&
           load16(ip + 4) + ipv6_length == length;
}

}  // namespace

std::optional<Fold> fold(const VirtioHeader& virtio, std::span<std::uint8_t> frame,
                         std::uint32_t longest) {
    const std::size_t start = virtio.checksum_start;
    const bool partial = (virtio.flags & VirtioHeader::needs_checksum) != 0;
    if (frame.size() < WP_ETHERNET_LENGTH ||
        (partial &&
         (start < WP_ETHERNET_LENGTH || start + virtio.checksum_offset + 2 > frame.size()))) {
        return std::nullopt;
    }
    if (virtio.segmentation != 0) {
        if (!partial || virtio.segment_size == 0 || virtio.checksum_offset != tcp_checksum ||
            start < WP_ETHERNET_LENGTH + ipv4_length || start + tcp_length > frame.size() ||
            !is_tcp_as_stated(virtio, frame)) {
            return std::nullopt;
        }
        const std::size_t headers = start + 4 * (frame[start + 12] >> 4);
        const std::size_t first = headers + virtio.segment_size;
        if (headers < start + tcp_length || headers > frame.size()) {
            return std::nullopt;
        }
        if (first < frame.size()) {
            const std::size_t frames = (frame.size() - headers - 1) / virtio.segment_size + 1;
            if (first > longest || frames > most_frames) {
                return std::nullopt;
            }
            set_ip_length(virtio, &frame[WP_ETHERNET_LENGTH], first - WP_ETHERNET_LENGTH);
            Fold folded{virtio, static_cast<std::uint16_t>(frames),
                        static_cast<std::uint32_t>(frame.size() - first)};
            folded.virtio.headers_length = headers;
            return folded;
        }
    }
    if (frame.size() > longest) {
        return std::nullopt;
    }
    if (partial) {
        finish_checksum(&frame[start], frame.size() - start, virtio.checksum_offset);
        // To UDP, 0 says that there is none.
        if (load16(&frame[start + virtio.checksum_offset]) == 0) {
            store16(&frame[start + virtio.checksum_offset], 0xFFFF);
        }
    }
    return Fold();
}

bool is_sound(const Fold& folded, std::size_t first_length) {
    const VirtioHeader& virtio = folded.virtio;
    const std::uint32_t size = virtio.segment_size;
    return folded.frames > 1 && folded.frames <= most_frames &&
           virtio.checksum_start >= WP_ETHERNET_LENGTH + ipv4_length &&
           virtio.headers_length >= virtio.checksum_start + tcp_length &&
           virtio.headers_length + size == first_length &&
           folded.hidden > (folded.frames - 2) * size &&
           folded.hidden <= (folded.frames - 1) * size;
}

void unfold(const Fold& folded, std::span<std::uint8_t> first) {
    set_ip_length(folded.virtio, &first[WP_ETHERNET_LENGTH],
                  first.size() - WP_ETHERNET_LENGTH + folded.hidden);
}

Fold part_of(const Fold& folded, std::uint32_t number, std::uint32_t count) {
    if (count == 1) {
        return {};
    }
    const std::uint32_t size = folded.virtio.segment_size;
    return {folded.virtio, static_cast<std::uint16_t>(count),
            std::min((count - 1) * size, folded.hidden - number * size)};
}

std::uint32_t cut(const Fold& folded, std::span<const std::uint8_t> first, std::uint32_t number,
                  std::uint32_t count, std::uint8_t* frame) {
    const VirtioHeader& virtio = folded.virtio;
    const std::uint32_t headers = first.size() - virtio.segment_size;
    const std::uint32_t skipped = number * virtio.segment_size;
    const std::uint32_t all = virtio.segment_size + folded.hidden;
    const std::uint32_t shown = std::min<std::uint32_t>(virtio.segment_size, all - skipped);
    const std::uint32_t payload = shown + part_of(folded, number, count).hidden;
    std::memcpy(frame, first.data(), headers);
    std::memcpy(frame + headers, first.data() + headers + skipped, payload);

    const std::uint32_t our_header = headers - virtio.headers_length;
    const std::uint32_t ip_headers = virtio.headers_length - WP_ETHERNET_LENGTH;
    if (our_header != 0) {
        wp_header* outer = wp_header_of(reinterpret_cast<wp_ethernet*>(frame));
        outer->payload_length =
            wp_swap16(our_header - wp_header_length(outer->words) + ip_headers + shown);
        wp_inner_of(outer)->payload_length = wp_swap16(ip_headers + shown);
    }
    std::uint8_t* ip = frame + WP_ETHERNET_LENGTH + our_header;
    if (is_ipv4(virtio)) {
        set_ip_length(virtio, ip, ip_headers + payload);
        store16(ip + 4, load16(ip + 4) + number);
        finish_ipv4_checksum(ip);
    }
    set_ip_length(virtio, ip, ip_headers + shown);
    std::uint8_t* tcp = frame + our_header + virtio.checksum_start;
    const std::uint32_t tcp_header = virtio.headers_length - virtio.checksum_start;
    store32(tcp + 4, load32(tcp + 4) + skipped);
    tcp[tcp_flags] &= ~((number + count < folded.frames ? tcp_fin | tcp_push : 0) |
                        (number > 0 ? tcp_window_reduced : 0));
    // The field holds the sum of a pseudo-header with the length of the whole segment.
    store16(tcp + tcp_checksum, fold_sum(load16(tcp + tcp_checksum) + 0xFFFF - (tcp_header + all) +
                                         tcp_header + payload));
    if (count == 1) {
        finish_checksum(tcp, tcp_header + payload, tcp_checksum);
    }
    return headers + shown;
}

}  // namespace waypost
