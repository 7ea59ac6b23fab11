#include "dataplane/burst/buffers.h"

namespace waypost {

bool Buffers::copy(std::span<const std::uint8_t> bytes, Origin origin, Descriptor& frame) {
    if (!take(bytes.size(), origin, frame)) {
        return false;
    }
    std::ranges::copy(bytes, frame.start);
    return true;
}

bool Buffers::move(Descriptor& frame) {
    const Descriptor old = frame;
    const bool callers = is_from(Origin::caller, old.holder);
    const Origin origin = is_from(Origin::generator, old.holder) ? Origin::generator
                          : callers                              ? Origin::caller
                                                                 : Origin::outside;
    if (!copy(old.bytes(), origin, frame)) {
        return false;
    }
    label(frame).caller = callers ? label(old).caller : 0;
    give_back(old);
    return true;
}

Packet Buffers::open(const Descriptor& frame) const {
    std::uint8_t* const first = frame.start - frame.headroom();
    std::uint8_t* last = nullptr;
    if (is_loan(frame.holder)) {
        const Loan& loan = loans_[static_cast<std::size_t>(frame.holder)];
        last = loan.start - loan.headroom + loan.size;
    } else {
        const Size& size = sizes[size_class_of(frame.holder)];
        last = first + size.before + size.room + size.behind;
    }
    return {frame.start, frame.start + frame.length, first, last};
}

void Buffers::close(Descriptor& frame, const Packet& packet) {
    frame.move_start(static_cast<int>(packet.start - frame.start));
    frame.length = wp_length(&packet);
}

// For an empty shelf.
bool Buffers::grow(std::uint32_t size) {
    constexpr std::size_t slab_bytes = HugeAllocator<char>::huge_page;
    const std::size_t label_bytes = size == snug ? 0 : sizeof(Label);
    const std::size_t stride =
        label_bytes + sizes[size].before + sizes[size].room + sizes[size].behind;
    const std::size_t count = slab_bytes / stride;
    Shelf& shelf = shelves_[size];
    // Buffers keep their size, so a flood of one size must not leave none of another.
    if (used_ + slab_bytes > limit_ && shelf.spare.size() > Shelf::lead) {
        return false;
    }
    try {
        shelf.spare.resize(shelf.spare.size() + count);
        shelf.top = shelf.bottom = shelf.spare.data() + Shelf::lead;
        slabs_.emplace_back(slab_bytes);
    } catch (const std::bad_alloc&) {
        return false;
    }
    used_ += slab_bytes;
    for (std::size_t index = count; index-- > 0;) {
        *shelf.top++ = &slabs_.back()[index * stride + label_bytes];
    }
    return true;
}

}  // namespace waypost
