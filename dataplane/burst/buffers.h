// The memory of one worker's frames. A device lends its buffers for the length of one burst. Frames
// of hosts, of the generator and of callers, and those that stay for longer, lie in buffers of the
// engine's own. Those come in several sizes, are made only when needed, and lie side by side on
// transparent huge pages. A frame never changes workers, so none of this needs a lock.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "dataplane/burst/descriptor.h"
#include "dataplane/hosts/offload.h"
#include "dataplane/search/huge_vector.h"
#include "dataplane/search/prefetch.h"

namespace waypost {

// A frame in a device's buffer, which has `headroom` bytes before it.
struct Loan {
    std::uint8_t* start;
    std::uint16_t length;
    std::uint16_t headroom;
    std::uint16_t size;  // of the whole buffer
};

class Buffers {
public:
    // Of a frame from a host or a caller, and of a host's large segment.
    static constexpr std::uint32_t longest_frame = 3584;
    static constexpr std::uint32_t longest_segment = 65536 + 64;

    // What an own buffer says of its frame, if that is folded or a caller's.
    struct Label {
        Fold fold;
        std::uint32_t caller;
    };

    void set_limit(std::uint64_t bytes) { limit_ = bytes; }

    // Gives the frame a buffer, and sets all that describes that. Fails once the limit is reached.
    bool take(std::uint32_t room, Origin origin, Descriptor& frame) {
        const std::uint32_t size = size_for(room);
        if (room > sizes[size].room || (shelves_[size].empty() && !grow(size))) [[unlikely]] {
            return false;
        }
        frame.length = room;
        hand_out(shelves_[size].top, Form(origin, size), frame);
        return true;
    }
    class Dealer;

    // A snug buffer is one cache line, with no label and no room around the frame. Links with delay
    // hold tens of thousands of the generator's frames, and those then lie on a fifth of the pages,
    // which carries 6% more. Whatever needs more room must move() such a frame.
    static bool is_snug(const Descriptor& frame) {
        return frame.holder == own_holder(Origin::generator, snug);
    }

    bool copy(std::span<const std::uint8_t> bytes, Origin origin, Descriptor& frame);

    void give_back(const Descriptor& frame) {
        if (is_loan(frame.holder)) {
            unsent_[unsent_count_++] = static_cast<std::uint8_t>(frame.holder);
        } else {
            give_back_own({&frame, 1});
        }
    }

    void give_back_own(std::span<const Descriptor> frames) {
        for (auto frame = frames.begin(); frame != frames.end();) {
            const Holder holder = frame->holder;
            std::uint8_t** top = shelves_[size_class_of(holder)].top;
            for (; frame != frames.end() && frame->holder == holder; ++frame) {
                *top++ = frame->start - frame->headroom();
            }
            shelves_[size_class_of(holder)].top = top;
        }
    }

    // The loans must last until the next call.
    void borrow(std::span<const Loan> loans) {
        loans_ = loans;
        unsent_count_ = 0;
    }
    // The numbers of those that have ended without being sent.
    std::span<const std::uint8_t> unsent_loans() const { return {unsent_, unsent_count_}; }

    // Field by field: a descriptor that was put together elsewhere would be read back in wider
    // pieces than it was written in, which makes the processor wait.
    static void describe(const Loan& loan, std::uint32_t number, Descriptor& frame) {
        frame.start = loan.start;
        frame.length = loan.length;
        frame.weight = 1;
        frame.holder = Holder(number);
        frame.half_headroom = std::min<std::uint32_t>(loan.headroom, 256) / 2;
    }

    // Gives a frame that is not folded a fresh buffer, which has room for any header before it.
    bool move(Descriptor& frame);
    // Ends a frame's loan.
    bool keep(Descriptor& frame) { return !is_loan(frame.holder) || move(frame); }

    // For the step, which may move both ends of the frame.
    Packet open(const Descriptor& frame) const;
    static void close(Descriptor& frame, const Packet& packet);

    static Label& label(const Descriptor& frame) {
        return *(reinterpret_cast<Label*>(frame.start - frame.headroom()) - 1);
    }
    static Fold fold_of(const Descriptor& frame) {
        return frame.weight > 1 ? label(frame).fold : Fold();
    }

private:
    // For the longest header in UDP, before an IP packet's own Ethernet header.
    static constexpr std::uint32_t headroom = 172;
    // A short frame is padded behind its end, however much its header has shrunk.
    static constexpr std::uint32_t tailroom = 32;
    static_assert(sizeof(Label) + headroom == 192);

    struct Size {
        std::uint32_t room;
        std::uint32_t before;
        std::uint32_t behind;
    };
    // With all its parts, each buffer is an odd number of cache lines, so that the starts of frames
    // spread over all sets of the cache.
    static constexpr Size sizes[] = {{64, 0, 0},
                                     {96, headroom, tailroom},
                                     {480, headroom, tailroom},
                                     {1760, headroom, tailroom},
                                     {3680, headroom, tailroom},
                                     {13280, headroom, tailroom},
                                     {33760, headroom, tailroom},
                                     {66016, headroom, tailroom}};
    static constexpr std::uint32_t snug = 0;
    static constexpr std::uint32_t least = 1;

    // A stack. A buffer that has lain there for long has left the cache, so it is asked for ahead.
    struct Shelf {
        static constexpr int lead = 8;

        // With a place for each buffer of this size, after `lead` that stay empty.
        std::vector<std::uint8_t*> spare = std::vector<std::uint8_t*>(lead);
        std::uint8_t** bottom = nullptr;
        std::uint8_t** top = nullptr;

        bool empty() const { return top == bottom; }
    };

    // The end of a descriptor, for a fresh buffer.
    struct alignas(4) Form {
        Form(Origin origin, std::uint32_t size)
            : holder(own_holder(origin, size)), half_headroom(sizes[size].before / 2) {}

        std::uint16_t weight = 1;
        Holder holder;
        std::uint8_t half_headroom;
    };
    static_assert(offsetof(Descriptor, weight) + sizeof(Form) == sizeof(Descriptor));

    [[gnu::always_inline]] static void hand_out(std::uint8_t**& top, Form form, Descriptor& frame) {
        const std::size_t before = 2 * std::size_t{form.half_headroom};
        --top;
        prefetch_to_write(top[-Shelf::lead], before);
        frame.start = *top + before;
        std::memcpy(reinterpret_cast<char*>(&frame) + offsetof(Descriptor, weight), &form,
                    sizeof form);
    }
    static std::uint32_t size_for(std::uint32_t room) {
        std::uint32_t size = least;
        while (sizes[size].room < room && size + 1 < std::size(sizes)) {
            ++size;
        }
        return size;
    }
    bool grow(std::uint32_t size);

    std::array<Shelf, std::size(sizes)> shelves_;
    std::vector<HugeVector<std::uint8_t>> slabs_;
    std::uint64_t limit_ = 0;
    std::uint64_t used_ = 0;
    std::span<const Loan> loans_;
    std::uint8_t unsent_[device_burst_size];
    std::size_t unsent_count_ = 0;
};

// Takes buffers for the generator's frames, and is quickest at those like the `usual` length. While
// it lasts, nothing else may take a buffer or give one back.
class Buffers::Dealer {
public:
    Dealer(Buffers& buffers, std::uint32_t usual, bool may_be_snug)
        : buffers_(buffers),
          size_(may_be_snug && usual <= sizes[snug].room ? snug : size_for(usual)),
          room_(sizes[size_].room),
          form_(Origin::generator, size_),
          bottom_(buffers.shelves_[size_].bottom),
          top_(buffers.shelves_[size_].top) {}
    Dealer(const Dealer&) = delete;
    ~Dealer() { buffers_.shelves_[size_].top = top_; }

    [[gnu::always_inline]] bool take(std::uint32_t room, Descriptor& frame) {
        if (room > room_) [[unlikely]] {
            return buffers_.take(room, Origin::generator, frame);
        }
        if (top_ == bottom_) [[unlikely]] {
            Shelf& shelf = buffers_.shelves_[size_];
            shelf.top = top_;
            const bool grown = buffers_.grow(size_);
            bottom_ = shelf.bottom;
            top_ = shelf.top;
            if (!grown) {
                return false;
            }
        }
        frame.length = room;
        hand_out(top_, form_, frame);
        return true;
    }

private:
    Buffers& buffers_;
    const std::uint32_t size_;
    const std::uint32_t room_;
    const Form form_;
    std::uint8_t** bottom_;
    std::uint8_t** top_;
};

}  // namespace waypost
