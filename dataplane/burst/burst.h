// The fast path of a user-space forwarder: one hop for many frames at once, whether they have just
// come from a device or wait at any nodes of a network in memory. It searches each frame's key in
// its node's table, carries out the action, and sorts the frames by the way that they leave.
#pragma once

#include "dataplane/burst/buffers.h"
#include "dataplane/burst/routes.h"

namespace waypost {

enum class Way : std::uint8_t {
    onward,   // straight to the node at the far end of a link in memory
    watched,  // likewise, after the link has delayed it, lost it or looked into it
    device,
    host,  // to a TAP interface, an edge device, the sink or a caller
};
inline constexpr std::size_t way_count = 4;

// The low bits of a counter for each parity of an epoch. In a large network the time goes to
// fetching lines, and the smaller a link's record is, the more of them stay in the cache.
class Tally {
public:
    std::uint64_t operator[](std::uint32_t parity) const { return low_[parity]; }
    // Returns whether the caller must add `carry` to the rest of the counter.
    [[nodiscard]] bool add(std::uint32_t parity, std::uint16_t frames) {
        return __builtin_add_overflow(low_[parity], frames, &low_[parity]);
    }
    static constexpr std::uint64_t carry = 1 << 16;

private:
    std::uint16_t low_[2] = {};
};

// All that a hop reads and writes of a link. Each worker has its own.
struct alignas(16) Exit {
    // What a frame's descriptor gets: the far end in memory, or else this end itself.
    Place place = for_step;
    std::uint32_t slot = 0;
    // The lengths that can leave as they are. There are none while the link is down.
    std::uint16_t lengths = 0;
    std::uint8_t least_length = 0;
    Way way = Way::host;
    // Beside wp_counters::sent. In memory, this is also what the far end has received.
    Tally sent;

    bool takes(std::uint16_t length) const {
        return static_cast<std::uint16_t>(length - least_length) < lengths;
    }
    // What it takes off a hop limit.
    std::uint32_t hops() const { return way != Way::host ? 1 : 0; }
};
static_assert(sizeof(Exit) == 16);

class Burst {
public:
    // For each way, room for all the frames; sort() moves these past what it adds.
    using Lists = std::array<Descriptor*, way_count>;

    // Where frames are counted, by slot.
    struct Ledger {
        Exit* exits;
        wp_counters* counters;
        std::uint32_t parity;
    };

    // Finds each frame's exit, and rewrites headers on the way. If all are at one node that has a
    // device, or else wait for the step, `together` may be that node's place.
    void route(const Routes& routes, std::span<Descriptor> frames, Place together,
               const Exit* exits, Buffers& buffers);

    // The numbers of the frames that it has made shorter than Ethernet allows; some may repeat.
    std::span<const std::uint16_t> shortened() const { return {shortened_, shortened_count_}; }

    // Takes the frames from `first` on over their exits. Stops before one that cannot simply leave,
    // and returns its number. Frames that come off links have `times`, which are sorted likewise.
    std::size_t sort(const Routes& routes, std::span<const Descriptor> frames,
                     const std::uint64_t* times, std::size_t first, Ledger ledger, Lists& lists);
    std::uint64_t* times_for(Way way) { return times_[static_cast<std::size_t>(way)]; }

    // For such a frame. It has a slot that would not take it, or a reason to be dropped, or neither
    // if nothing has been done with it and it needs the whole step.
    std::uint32_t slot_of(std::size_t number) const { return actions_[number]; }
    std::uint32_t take_fault(std::size_t number) { return std::exchange(faults_[number], 0); }
    // Overrules what route() has found.
    void redirect(std::size_t number, std::uint32_t slot, std::uint32_t fault = WP_NO_DROP) {
        actions_[number] = slot;
        faults_[number] = fault;
    }
    // While any link is dead, a choice among ports must look at these. Else null.
    void heed(const LinkEnd* ends) { ends_ = ends; }

private:
    static constexpr std::uint32_t verb_count = WP_AGAIN + 1;

    template <bool large, bool timed>
    std::size_t sort_each(const Routes& routes, std::span<const Descriptor> frames,
                          const std::uint64_t* times, std::size_t first, Ledger ledger,
                          Lists& lists);
    // These two return the bits of all the actions that they find.
    template <typename Search, bool large>
    std::uint32_t search_each(const Routes& routes, std::span<const Descriptor> frames,
                              const Exit* exits);
    std::uint32_t search_together(const Routes& routes, std::span<const Descriptor> frames,
                                  Place place);
    template <typename Search, bool large>
    void follow(const Routes& routes, std::span<Descriptor> frames, const Exit* exits,
                Buffers& buffers);
    void file(std::size_t number, std::uint32_t action) {
        actions_[number] = action;
        *filed_[wp_verb_of(action)]++ = number;
    }

    void note_length(std::size_t number, const Descriptor& frame) {
        shortened_[shortened_count_] = number;
        shortened_count_ += frame.length < WP_MIN_FRAME && shortened_count_ < burst_size ? 1 : 0;
    }

    const LinkEnd* ends_ = nullptr;
    alignas(64) std::uint32_t actions_[burst_size];
    alignas(64) std::uint32_t keys_[burst_size];
    std::uint32_t turns_[burst_size];  // as wp_last_action counts them
    std::uint32_t faults_[burst_size] = {};
    // The frames whose action is not yet a slot: at first all together, and then by its verb.
    std::uint16_t open_[burst_size + 1];
    std::uint16_t by_verb_[verb_count][burst_size];
    std::uint16_t* filed_[verb_count];
    std::uint16_t shortened_[burst_size + 1];
    std::size_t shortened_count_ = 0;
    std::uint64_t times_[way_count][burst_size];
};

}  // namespace waypost
