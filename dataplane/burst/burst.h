// The fast path of a user-space forwarder: one hop for many frames at once, whether they have just
// come from a device or wait at any nodes of a network in memory. It searches each frame's key in
// its node's table, carries out the action, and sorts the frames by the way that they leave.
#pragma once

#include "dataplane/burst/buffers.h"
#include "dataplane/burst/routes.h"

namespace waypost {

enum class Way : std::uint16_t {
    onward,   // straight to the node at the far end of a link in memory
    watched,  // likewise, after the link has delayed it, lost it or looked into it
    device,
    host,  // to a TAP interface, an edge device, the sink or a caller
};
inline constexpr std::size_t way_count = 4;

// All that a hop reads and writes of a link. Each worker has its own.
struct alignas(32) Exit {
    // What a frame's descriptor gets: the far end in memory, or else this end itself.
    Place place = for_step;
    std::uint32_t slot = 0;
    std::uint16_t hops = 0;  // what it takes off a hop limit
    // The lengths that can leave as they are. There are none while the link is down.
    std::uint16_t least_length = 0;
    std::uint16_t lengths = 0;
    Way way = Way::host;
    // By the parity of their epoch. In memory, this is also what the far end has received.
    std::uint64_t sent[2] = {};
};

class Burst {
public:
    // For each way, room for all the frames; sort() moves these past what it adds.
    using Lists = std::array<Descriptor*, way_count>;

    // Finds each frame's exit, and rewrites headers on the way. If all are at one node that has a
    // device, or else wait for the step, `together` may be that node's place.
    void route(const Routes& routes, std::span<Descriptor> frames, Place together,
               const Exit* exits, Buffers& buffers);

    // Takes the frames from `first` on over their exits. Stops before one that cannot simply leave,
    // and returns its number. Frames that come off links have `times`, which are sorted likewise.
    std::size_t sort(const Routes& routes, std::span<const Descriptor> frames,
                     const std::uint64_t* times, std::size_t first, Exit* exits,
                     std::uint32_t parity, Lists& lists);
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
                          const std::uint64_t* times, std::size_t first, Exit* exits,
                          std::uint32_t parity, Lists& lists);
    template <typename Search, bool large>
    std::size_t search_each(const Routes& routes, std::span<const Descriptor> frames,
                            const Exit* exits);
    std::size_t search_together(const Routes& routes, std::span<const Descriptor> frames,
                                Place place);
    template <typename Search, bool large>
    void follow(const Routes& routes, Descriptor* frames, std::size_t count, const Exit* exits,
                Buffers& buffers);
    void file(std::size_t number, std::uint32_t action) {
        actions_[number] = action;
        *filed_[wp_verb_of(action)]++ = number;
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
    std::uint64_t times_[way_count][burst_size];
};

}  // namespace waypost
