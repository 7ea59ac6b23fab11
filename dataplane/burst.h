// The forwarding step for a burst of frames from one link: frames in transit are searched together
// with SIMD, and all others take the step one by one. The outcome is the same either way.
#pragma once

#include <span>

#include "dataplane/frame_set.h"
#include "dataplane/node_state.h"
#include "dataplane/step/step.h"

namespace waypost {

// Buffers says how a Buffer holds its frame: start(), length(), open() as a Packet, and close().
// Emit takes an outcome of wp_step and a span of the buffers that have it. Frames of one flow and
// epoch keep their order.
template <typename Buffer, typename Buffers, typename Emit>
class Burst {
public:
    Burst(World& world, const NodeState& state, std::span<Buffer* const> buffers, Emit emit)
        : world_(world), state_(state), buffers_(buffers), emit_(emit) {}

    void forward(std::uint32_t slot) {
        FrameSet left = FrameSet::first(buffers_.size());
        if (state_.tables[parity_] && state_.links[slot].flags == WP_LINK_USED) {
            const EpochTables& tables = *state_.tables[parity_];
            const FrameSet transit =
                tables.words()[WP_IMAGE_KEY_WORD] == 0 ? read<0>(tables) : read<1>(tables);
            tables.root().find(keys_.of, actions_.of, buffers_.size());
            const FrameSet sent = pass_on(tables, transit);
            world_.counters[slot].received[parity_] += sent.size();
            left.remove(sent);
        }
        step_each(left, slot);
    }

private:
    // Returns the frames that are in transit.
    template <int key_word>
    [[gnu::noinline]] FrameSet read(const EpochTables& tables) {
        const std::uint64_t tag =
            wp_tag(tables.words()[WP_IMAGE_KIND], state_.node.tables[parity_].epoch & 0xFF);
        const std::uint32_t own = tables.words()[WP_IMAGE_OWN];
        const std::uint32_t last = tables.words()[WP_IMAGE_LAST];
        const std::span<Buffer* const> buffers = buffers_;
        FrameSet transit = FrameSet::first(buffers.size());
        std::uint32_t longest = 0;
        for (std::size_t index = 0; index < buffers.size(); ++index) {
            auto* frame = reinterpret_cast<wp_ethernet*>(Buffers::start(buffers[index]));
            const std::uint32_t length = Buffers::length(buffers[index]);
            frames_[index] = frame;
            longest = length > longest ? length : longest;
            if (length >= WP_MIN_FRAME && wp_is_plain(frame, length, tag)) [[likely]] {
                const std::uint32_t destination = wp_swap32(wp_header_of(frame)->destination);
                if (destination != own && destination <= last) [[likely]] {
                    keys_.of[index] = key_word == 0 ? destination : wp_word_in(frame, key_word);
                    continue;
                }
            }
            keys_.of[index] = 0;
            transit.remove({std::uint64_t{1} << index});
        }
        longest_ = longest;
        return transit;
    }

    // Takes the frames an action at a time, and returns those that left on a plain link.
    FrameSet pass_on(const EpochTables& tables, FrameSet left) {
        FrameSet sent;
        for (int searches = 1; !left.empty();) {
            const std::uint32_t action = actions_.of[*left];
            const FrameSet group = left.with(actions_, action);
            if (wp_verb_of(action) == WP_DESCEND && searches++ < WP_MAX_LOOKUPS) {
                descend(tables, action, group);
                continue;
            }
            left.remove(group);
            // Any action but `send` is a number beyond the last slot.
            const wp_link* link = wp_link_at(world_, action);
            if (link != nullptr && link->flags == WP_LINK_USED &&
                longest_ <= WP_ETHERNET_LENGTH + link->mtu) [[likely]] {
                world_.counters[action].sent[parity_] += group.size();
                emit(action, group, [&](std::size_t index) { wp_pass_on(frames_[index], link); });
                sent.add(group);
            }
        }
        return sent;
    }

    // A long key is searched a word at a time, with one search for all the frames that share a
    // table. A node's long prefixes mostly lie along its own address, so most frames do.
    void descend(const EpochTables& tables, std::uint32_t action, FrameSet group) {
        std::size_t count = 0;
        for (const std::size_t index : group) {
            keys_.of[count++] = wp_word_in(frames_[index], wp_word_of(action));
        }
        BurstWords found;
        tables.table(wp_offset_of(action)).find(keys_.of, found.of, count);
        count = 0;
        for (const std::size_t index : group) {
            actions_.of[index] = found.of[count++];
        }
    }

    void step_each(FrameSet left, std::uint32_t slot) {
        for (const std::size_t index : left) {
            Packet packet = Buffers::open(buffers_[index]);
            actions_.of[index] = wp_step(world_, &packet, slot);
            Buffers::close(buffers_[index], packet);
        }
        while (!left.empty()) {
            const std::uint32_t outcome = actions_.of[*left];
            const FrameSet group = left.with(actions_, outcome);
            left.remove(group);
            emit(outcome, group, [](std::size_t /*index*/) {});
        }
    }

    template <typename Finish>
    void emit(std::uint32_t outcome, FrameSet group, Finish finish) {
        Buffer* const* const buffers = buffers_.data();
        Buffer* members[burst_size];
        Buffer** end = members;
        for (const std::size_t index : group) {
            finish(index);
            *end++ = buffers[index];
        }
        emit_(outcome, std::span(members, end));
    }

    BurstWords keys_;
    BurstWords actions_{};
    wp_ethernet* frames_[burst_size];
    World& world_;
    const NodeState& state_;
    const std::span<Buffer* const> buffers_;
    const Emit emit_;
    const std::uint32_t parity_ = state_.node.edge_epoch & 1;
    std::uint32_t longest_ = 0;
};

template <typename Buffers, typename Buffer, typename Emit>
void forward_burst(World& world, const NodeState& state, std::uint32_t slot,
                   std::span<Buffer*> buffers, Emit emit) {
    Burst<Buffer, Buffers, Emit>(world, state, buffers, emit).forward(slot);
}

}  // namespace waypost
