// Links to other machines. Such a link is one in memory on both of them, and so has its delay, rate
// and loss where a frame is sent. Its far end is only a stand-in there: what arrives at it goes
// into the tunnel, and what comes out of the tunnel counts as sent by it.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/step/turns.h"
#include "dataplane/tester/frames.h"

namespace waypost {
namespace {

// Two machines share no clock. So inside a tunnel a stamp holds the frame's age, which this makes
// from its time and turns back into one.
void mirror_stamp(const Descriptor& frame, std::uint64_t now) {
    auto& stamp = const_cast<Stamp&>(stamp_behind(frame.header()));
    stamp.mark = (now - stamp.time()) << 16 | stamp.trial();
}

// Whether the rest of the engine can trust its lengths, as it does those of a local frame.
bool is_well_formed(const TunneledFrame& frame, std::size_t flows) {
    const std::size_t length = frame.length();
    if (length < WP_MIN_FRAME || length > Buffers::longest_frame + WP_MAX_WORDS * 4) {
        return false;
    }
    const auto* first = reinterpret_cast<const wp_header*>(frame.bytes.data() + WP_ETHERNET_LENGTH);
    if (wp_header_fault(first, length - WP_ETHERNET_LENGTH) != WP_NO_DROP) {
        return false;
    }
    const wp_header* header = wp_inner_of(first);
    if (header != first && (wp_swap16(first->payload_length) < sizeof *header ||
                            wp_is_detour_of(first, header) == 0)) {
        return false;
    }
    const std::size_t header_length =
        wp_header_length(header->words) + (header != first ? wp_header_length(first->words) : 0);
    if (frame.origin == Origin::generator) {
        return frame.fold.frames == 1 && wp_swap16(header->payload_length) >= sizeof(Stamp) &&
               stamp_behind(header).flow < flows;
    }
    return frame.fold.frames == 1 ? frame.fold.hidden == 0
                                  : frame.origin == Origin::outside && wp_carries_ip(header) != 0 &&
                                        is_sound(frame.fold, length - header_length);
}

}  // namespace

void Engine::go_into_tunnel(const Descriptor& frame) {
    const Origin origin = is_from(Origin::generator, frame.holder) ? Origin::generator
                          : is_from(Origin::caller, frame.holder)  ? Origin::caller
                                                                   : Origin::outside;
    frame.header()->hop_limit = wp_swap16(frame.hop_limit);
    frame.ethernet()->type = wp_swap16(WP_ETHERTYPE);
    if (origin == Origin::generator) {
        mirror_stamp(frame, world_.now);
    }
    const Fold fold = Buffers::fold_of(frame);
    if (tunnels_ != nullptr) {
        tunnels_->take(ends_[frame.slot].machine,
                       {frame.slot,
                        origin == Origin::caller ? Buffers::label(frame).caller : 0,
                        origin,
                        fold,
                        {frame.start, frame.length + fold.hidden}},
                       world_.now);
    }
    buffers_.give_back(frame);
}

bool Engine::come_out_of_tunnel(std::uint32_t machine, const TunneledFrame& arrived,
                                std::uint64_t time_under_way, std::size_t flows) {
    const std::uint32_t far = arrived.slot < ends_.size() ? ends_[arrived.slot].far_slot : 0;
    if (far == 0 || ends_[far].machine != machine || !is_well_formed(arrived, flows)) {
        return false;
    }
    const std::uint32_t weight = arrived.fold.frames;
    const auto* header =
        reinterpret_cast<const wp_header*>(arrived.bytes.data() + WP_ETHERNET_LENGTH);
    counters_[far].sent[header->epoch & 1] += weight;
    const bool is_cut = (ends_[far].link.flags & WP_LINK_DOWN) != 0;
    Descriptor frame{.place = place_behind(arrived.slot), .slot = arrived.slot};
    if (is_cut || !buffers_.take(arrived.bytes.size(), arrived.origin, frame)) {
        counters_[arrived.slot].drops[is_cut ? WP_DROP_LINK_CUT : WP_DROP_QUEUE_FULL] += weight;
        return true;
    }
    std::memcpy(frame.start, arrived.bytes.data(), arrived.bytes.size());
    frame.length = arrived.length();
    frame.weight = weight;
    frame.hop_limit = wp_swap16(header->hop_limit);
    Buffers::label(frame) = {arrived.fold, arrived.caller};
    if (arrived.origin == Origin::generator) {
        mirror_stamp(frame, world_.now - time_under_way);
    }
    if (const Family& family = routes_->family_at(frame.place);
        !parse_plain(frame, family) && !parse_detour(frame, family, ends_[frame.slot].link)) {
        frame.place = for_step;
    }
    next_.add(frame);
    return true;
}

}  // namespace waypost
