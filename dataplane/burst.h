// The forwarding step for a burst of frames from one link: frames in transit are searched together
// with SIMD, and all others take the step one by one. The outcome is the same either way.
#pragma once

#include "dataplane/node_state.h"
#include "dataplane/step/step.h"

namespace waypost {

inline constexpr std::uint32_t burst_size = 32;

// Buffers says how a Buffer holds its frame: start(), length(), open() as a Packet, and close().
template <typename Buffer, typename Buffers>
class Burst {
public:
    // Fills `outcomes` as wp_step would return them.
    static void forward(World& world, const NodeState& state, std::uint32_t slot,
                        Buffer* const* buffers, std::uint32_t count, std::uint32_t* outcomes) {
        const std::uint32_t parity = state.node.edge_epoch & 1;
        std::uint32_t unsent = all_of(count);
        if (state.tables[parity] && state.links[slot].flags == WP_LINK_USED) {
            unsent = state.tables[parity]->words()[WP_IMAGE_KEY_WORD] == 0
                         ? pass_on<0>(world, state, slot, buffers, count, outcomes)
                         : pass_on<1>(world, state, slot, buffers, count, outcomes);
        }
        for (; unsent != 0; unsent &= unsent - 1) {
            const int index = __builtin_ctz(unsent);
            Packet packet = Buffers::open(buffers[index]);
            outcomes[index] = wp_step(world, &packet, slot);
            Buffers::close(buffers[index], packet);
        }
    }

private:
    static wp_plain_frame* frame_in(Buffer* buffer) {
        return reinterpret_cast<wp_plain_frame*>(Buffers::start(buffer));
    }

    static std::uint32_t header_word(const wp_plain_frame* frame, std::uint32_t index) {
        std::uint32_t word = 0;
        if (index < frame->header.words) {
            const auto* bytes = reinterpret_cast<const std::uint8_t*>(&frame->header);
            std::memcpy(&word, bytes + wp_header_length(index + 1) - sizeof word, sizeof word);
        }
        return wp_swap32(word);
    }

    // Returns the frames that are left for the whole step, a bit for each.
    template <int key_word>
    static std::uint32_t pass_on(World& world, const NodeState& state, std::uint32_t slot,
                                 Buffer* const* buffers, std::uint32_t count,
                                 std::uint32_t* __restrict actions) {
        const std::uint32_t parity = state.node.edge_epoch & 1;
        const EpochTables& tables = *state.tables[parity];
        const std::uint32_t epoch = state.node.tables[parity].epoch & 0xFF;
        const std::uint32_t kind = tables.words()[WP_IMAGE_KIND];
        const std::uint32_t own = tables.words()[WP_IMAGE_OWN];
        const std::uint32_t last = tables.words()[WP_IMAGE_LAST];

        alignas(64) std::uint32_t keys[burst_size];
        std::uint32_t unsent = 0;
        for (std::uint32_t index = 0; index < count; ++index) {
            const wp_plain_frame* frame = frame_in(buffers[index]);
            const std::uint32_t length = Buffers::length(buffers[index]);
            keys[index] = 0;
            if (length >= WP_MIN_FRAME && wp_is_plain(frame, length) &&
                frame->header.epoch == epoch && frame->header.kind == kind) [[likely]] {
                const std::uint32_t destination = wp_swap32(frame->header.destination);
                if (destination != own && destination <= last) [[likely]] {
                    keys[index] = key_word == 0 ? destination : header_word(frame, key_word);
                    continue;
                }
            }
            unsent |= 1U << index;
        }
        tables.root().find(keys, actions, count);

        std::uint32_t waiting =
            send(world, state, buffers, all_of(count) & ~unsent, actions, unsent);
        for (int round = 1; waiting != 0 && round < WP_MAX_LOOKUPS; ++round) {
            descend(tables, buffers, waiting, actions);
            waiting = send(world, state, buffers, waiting, actions, unsent);
        }
        unsent |= waiting;
        world.counters[slot].received[parity] += count - __builtin_popcount(unsent);
        return unsent;
    }

    static std::uint32_t all_of(std::uint32_t count) { return (std::uint64_t{1} << count) - 1; }

    // Sends those of `frames` that have a plain link to leave on. Returns the ones that descend
    // to another table, and adds the rest to `unsent`.
    static std::uint32_t send(World& world, const NodeState& state, Buffer* const* buffers,
                              std::uint32_t frames, const std::uint32_t* actions,
                              std::uint32_t& unsent) {
        const std::uint32_t parity = state.node.edge_epoch & 1;
        wp_counters* const counters = world.counters;
        std::uint32_t waiting = 0;
        for (; frames != 0; frames &= frames - 1) {
            const int index = __builtin_ctz(frames);
            const std::uint32_t action = actions[index];
            if (action < max_slots && state.links[action].flags == WP_LINK_USED &&
                Buffers::length(buffers[index]) <= WP_ETHERNET_LENGTH + state.links[action].mtu)
                [[likely]] {
                wp_pass_on(frame_in(buffers[index]), &state.links[action]);
                ++counters[action].sent[parity];
            } else {
                (wp_verb_of(action) == WP_DESCEND ? waiting : unsent) |= 1U << index;
            }
        }
        return waiting;
    }

    // A long key is searched a word at a time, with one search for all the frames that share a
    // table. A node's long prefixes mostly lie along its own address, so most frames do.
    static void descend(const EpochTables& tables, Buffer* const* buffers, std::uint32_t frames,
                        std::uint32_t* actions) {
        while (frames != 0) {
            const std::uint32_t action = actions[__builtin_ctz(frames)];
            alignas(64) std::uint32_t keys[burst_size];
            alignas(64) std::uint32_t found[burst_size];
            std::uint8_t members[burst_size];
            std::uint32_t count = 0;
            for (std::uint32_t rest = frames; rest != 0; rest &= rest - 1) {
                members[count] = __builtin_ctz(rest);
                keys[count] = header_word(frame_in(buffers[members[count]]), wp_word_of(action));
                count += actions[members[count]] == action ? 1 : 0;
            }
            tables.table(wp_offset_of(action)).find(keys, found, count);
            for (std::uint32_t member = 0; member < count; ++member) {
                actions[members[member]] = found[member];
                frames &= ~(1U << members[member]);
            }
        }
    }
};

}  // namespace waypost
