// Frames that the burst could not simply send on. They take the step, or its second half if the
// burst has routed them already, and then rejoin the others.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/hosts/neighbors.h"
#include "dataplane/step/step.h"

namespace waypost {

// A play's frame ends at its node and not at a host, so it fits however its header has grown.
class Engine::AnySize {
public:
    AnySize(Engine& engine, const Descriptor& frame) {
        if (engine.audience_ != nullptr && is_from(Origin::generator, frame.holder)) {
            const wp_node& node = engine.world_.nodes[engine.ends_[frame.slot].link.node];
            mtu_ = &engine.ends_[node.host_slot].link.mtu;
            usual_ = std::exchange(*mtu_, longest_in_burst);
        }
    }
    ~AnySize() {
        if (mtu_ != nullptr) {
            *mtu_ = usual_;
        }
    }

private:
    std::uint32_t* mtu_ = nullptr;
    std::uint32_t usual_ = 0;
};

void Engine::mend(Descriptor frame, std::uint32_t slot, std::uint32_t fault) {
    if (ends_[frame.slot].machine != no_index) {
        return go_into_tunnel(frame);
    }
    // The step knows only real frames.
    if (frame.weight > 1) {
        const std::uint32_t lost = cut_up(frame, 0, frame.weight, 1,
                                          [&](const Descriptor& part) { mend(part, slot, fault); });
        counters_[frame.slot].drops[WP_DROP_QUEUE_FULL] += lost;
        return buffers_.give_back(frame);
    }
    // If that fails, the step drops a frame that needs the room.
    if (Buffers::is_snug(frame)) {
        buffers_.move(frame);
    }
    const AnySize any_size(*this, frame);
    if (slot == 0 && fault == WP_NO_DROP) {
        return step(frame);
    }
    if (audience_ != nullptr && ends_[slot].far_slot != 0) {
        note_link(slot);
    }
    const Exit& exit = exits_[slot];
    if (pad_for(exit, frame)) {
        ++counters_[slot].sent[state_->parity];
        frame.place = exit.place;
        frame.slot = exit.slot;
        frame.hop_limit -= exit.hops();
        return exit.way == Way::device    ? leave_for_devices({&frame, 1})
               : links_[frame.slot].lossy ? cross_lossy(frame)
                                          : cross(frame);
    }
    frame.header()->hop_limit = wp_swap16(frame.hop_limit);
    Packet packet = buffers_.open(frame);
    wp_frame routed{.in_slot = frame.slot, .out_slot = slot, .node = node_at(frame.place)};
    wp_read_header(&packet, &routed, WP_ETHERNET_LENGTH, frame.length - WP_ETHERNET_LENGTH);
    ++counters_[frame.slot].stepped;
    const std::uint32_t outcome =
        wp_answer(world_, &packet, &routed, wp_send_off(world_, &packet, &routed, fault));
    go_on(frame, packet, outcome);
}

void Engine::step(Descriptor frame) {
    const LinkEnd& in = ends_[frame.slot];
    if (in.far_slot != 0) {
        write_front(frame, ends_[in.far_slot].link);
    }
    Packet packet = buffers_.open(frame);
    from_device_ = is_loan(frame.holder) && in.far_slot == 0;
    is_arriving_ = (in.link.flags & WP_LINK_CAPTURE) != 0;
    const bool has_header = frame.length >= WP_ETHERNET_LENGTH + sizeof(wp_header) &&
                            frame.ethernet()->type == wp_swap16(WP_ETHERTYPE);
    const NetworkState* its_own =
        audience_ != nullptr && has_header ? states_[frame.header()->epoch] : nullptr;
    const auto look_at = [&](const NetworkState* state) {
        if (its_own != nullptr && its_own != state_) {
            state->show_to(world_);
            world_.ends = ends_;
        }
    };
    look_at(its_own);
    const std::uint32_t outcome = wp_step(world_, &packet, frame.slot);
    is_arriving_ = false;
    step_has_dropped_ |= outcome == WP_DROPPED;
    // No kernel stands behind a DPDK port to take the frames of other protocols.
    if (outcome == WP_PASSED && from_device_ && answer_arp(in.link, packet)) {
        transmit(frame, in);
    } else {
        go_on(frame, packet, outcome);
    }
    look_at(state_);
}

// The step has counted the frame, and has written all of it for the link that it leaves on.
void Engine::go_on(Descriptor frame, const Packet& packet, std::uint32_t outcome) {
    Buffers::close(frame, packet);
    if (outcome == WP_PASSED || outcome == WP_DROPPED) {
        return discard(frame);
    }
    const Exit& exit = exits_[outcome];
    frame.slot = exit.slot;
    frame.place = exit.place;
    if (exit.way == Way::device) {
        return transmit(frame, ends_[outcome]);
    }
    frame.hop_limit = frame.length >= WP_MIN_FRAME ? wp_swap16(frame.header()->hop_limit) : 0;
    if (exit.way == Way::host) {
        return hand_over(frame);
    }
    if (const Family& family = routes_->family_at(frame.place);
        !parse_plain(frame, family) && !parse_detour(frame, family, ends_[frame.slot].link)) {
        frame.place = for_step;
    }
    cross(frame);
}

void Engine::report_expiry(const Descriptor& frame, std::uint32_t node) {
    Descriptor copy{.slot = world_.nodes[node].host_slot};
    if (!buffers_.copy(frame.bytes(), Origin::outside, copy)) {
        return;
    }
    Packet packet = buffers_.open(copy);
    wp_frame read{.node = node};
    wp_read_header(&packet, &read, WP_ETHERNET_LENGTH, copy.length - WP_ETHERNET_LENGTH);
    if (Descriptor answer = copy;
        wp_make_report(world_, &packet, &read, 0) != 0 &&
        buffers_.copy({packet.start, packet.end}, Origin::outside, answer)) {
        answers_.push_back(answer);
    }
    buffers_.give_back(copy);
}

// Once is enough: the answer is a new state.
void Engine::heard(std::uint32_t slot, const std::uint8_t* mac) {
    if (from_device_ && std::exchange(last_heard_, slot) != slot) {
        outlets_.heard(slot, mac);
    }
}

// A frame for a link in memory is captured only when that has sent it.
bool Engine::captured(std::uint32_t slot, const Packet& packet) {
    const bool leaving = !std::exchange(is_arriving_, false);
    return (leaving && ends_[slot].far_slot != 0) || outlets_.captured(slot, packet);
}

}  // namespace waypost
