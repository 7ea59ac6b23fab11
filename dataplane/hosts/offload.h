// Checksum and segmentation offload for hosts on TAP interfaces.
//
// A host may hand over up to 64 KiB of TCP at once. Such a large segment is folded: it is made to
// look like the first of the frames that it stands for, and the rest of its bytes lie behind that
// frame's end. It then crosses the network like any frame, counted as all of them, and is unfolded
// for the host at the far end. A link that needs less at once cuts it into parts.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

namespace waypost {

// struct virtio_net_hdr, whose own header does not compile as C++.
struct VirtioHeader {
    enum : std::uint8_t { needs_checksum = 1, tcp_ipv4 = 1, tcp_ipv6 = 4, with_ecn = 0x80 };

    std::uint8_t flags = 0;
    std::uint8_t segmentation = 0;
    std::uint16_t headers_length = 0;
    std::uint16_t segment_size = 0;
    std::uint16_t checksum_start = 0;
    std::uint16_t checksum_offset = 0;
};

struct Fold {
    VirtioHeader virtio;
    std::uint16_t frames = 1;
    std::uint32_t hidden = 0;  // bytes behind the first frame
};

// Takes an Ethernet frame as a host handed it over, and folds it or else completes its checksum.
// Returns nothing if it is malformed, or stands for frames longer than `longest`.
std::optional<Fold> fold(const VirtioHeader& virtio, std::span<std::uint8_t> frame,
                         std::uint32_t longest);

// For a frame that came without a virtio header. If the checksum of its TCP or UDP holds the sum of
// the pseudo-header alone, as a sender leaves it for its NIC, this completes it.
void finish_offloaded_checksum(std::span<std::uint8_t> frame);

// The following take the first frame of a folded segment, with or without our header.

// Whether a fold that comes from elsewhere fits a first frame of that length without our header.
bool is_sound(const Fold& folded, std::size_t first_length);

// For a frame without our header. Its hidden bytes are then part of the packet again.
void unfold(const Fold& folded, std::span<std::uint8_t> first);

// The bytes of all its frames together, with the headers of each.
inline std::uint32_t bytes_of_all(const Fold& folded, std::uint32_t first_length) {
    return first_length + folded.hidden +
           (folded.frames - 1) * (first_length - folded.virtio.segment_size);
}

// The fold of `count` of its frames, from that number on.
Fold part_of(const Fold& folded, std::uint32_t number, std::uint32_t count);

// Writes that part, which is a real frame if it is only one, and else folded in turn. It takes no
// more room than the first frame and the part's hidden bytes. Returns its first frame's length.
std::uint32_t cut(const Fold& folded, std::span<const std::uint8_t> first, std::uint32_t number,
                  std::uint32_t count, std::uint8_t* frame);

}  // namespace waypost
