#include "dataplane/dpdk/buffers.h"

#include <bit>

namespace waypost::dpdk {

bool BufferStore::grow(std::uint16_t size) {
    constexpr std::size_t slab_bytes = HugeAllocator<char>::huge_page;
    const std::size_t stride = sizeof(rte_mbuf) + headroom + rooms[size];
    const std::size_t count = slab_bytes / stride;
    // Buffers keep their size, so a flood of one size must not leave none of another.
    if (used_ + slab_bytes > limit_ && made_[size] != 0) {
        return false;
    }
    try {
        // Giving back then never allocates.
        spare_[size].reserve(std::bit_ceil(made_[size] + count));
        slabs_.emplace_back(slab_bytes);
    } catch (const std::bad_alloc&) {
        return false;
    }
    used_ += slab_bytes;
    made_[size] += count;
    for (std::size_t index = count; index-- > 0;) {
        auto* frame = new (&slabs_.back()[index * stride]) rte_mbuf{};
        frame->buf_addr = frame + 1;
        frame->buf_len = headroom + std::min(rooms[size], longest_frame);
        frame->port = size;
        spare_[size].push_back(frame);
    }
    return true;
}

}  // namespace waypost::dpdk
