// Frames that go round a dead link stay in the burst. Each function here does for many frames what
// step/detour.h does for one, and none runs in a network without such a link.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/step/turns.h"

namespace waypost {
namespace {

// In the descriptor of a frame on a detour, so that no other frame's header needs a look. Its key
// is then its own header's first word.
constexpr std::uint32_t detour_address = UINT32_MAX;

// A frame that is hidden from the search, or shown to it without its outer header.
struct Passing {
    std::uint32_t number;
    Place place;
    std::uint32_t onward;  // the slot
    std::uint32_t fault;
    std::uint16_t links_left;
    std::uint8_t outer_length;  // 0 if it is hidden
    bool may_leave;
};

// Most frames on a long detour only pass a node with two links, which needs none of their bytes.
struct Relay {
    Place place = for_step;
    std::uint32_t slots[2] = {};  // 0 unless the node can do that
    std::uint64_t own = UINT64_MAX;

    Relay() = default;
    Relay(Place at, const Family& family, const std::uint32_t* image, std::size_t slot_count)
        : place(at), own(family.address_mask != 0 ? image[WP_IMAGE_OWN] : UINT64_MAX) {
        const std::uint32_t* ports = image + image[WP_IMAGE_PORTS];
        if (image[WP_IMAGE_FORMAT] == WP_IMAGE_PROTECTED && ports[0] == 2 &&
            std::max(ports[1], ports[2]) < slot_count && image[WP_IMAGE_KIND] != WP_KIND_PREFIX &&
            (family.address_mask == 0 || family.limit <= detour_address)) {
            slots[0] = ports[1];
            slots[1] = ports[2];
        }
    }

    // 0 if the frame needs more.
    std::uint32_t onward(const Descriptor& frame) const {
        if (frame.hop_limit == 0 || static_cast<std::uint32_t>(frame.key) == own) {
            return 0;
        }
        return frame.slot == slots[0] ? slots[1] : frame.slot == slots[1] ? slots[0] : 0;
    }
};

void describe_detour(Descriptor& frame, const wp_header* inner, std::uint16_t links_left) {
    frame.key = static_cast<std::int32_t>(wp_swap32(inner->destination));
    frame.address = detour_address;
    frame.hop_limit = links_left;
}

void shed(Descriptor& frame, const Family& family) {
    frame.move_start(static_cast<int>(wp_header_length(frame.header()->words)));
    read_header(frame, family, frame.header());
}

// As wp_take_turn. Returns the slot, or 0.
std::uint32_t take_turn(const Descriptor& frame, const std::uint32_t* image, bool& may_leave) {
    const std::uint32_t ports = image[WP_IMAGE_PORTS];
    if (wp_takes_turn(image, ports, frame.hop_limit) == 0) {
        return wp_other_slot(image, ports, frame.slot);
    }
    wp_header* outer = frame.header();
    const std::uint32_t first = wp_swap32(outer->destination);
    const std::uint32_t word = wp_word_of_turn(first);
    const std::uint32_t turn =
        wp_turn_in(first, wp_word_in(outer, word), wp_word_in(outer, word + 1));
    outer->destination = wp_swap32(first + 1);
    may_leave = (turn & 1) != 0;
    return wp_slot_of_turn(image, ports, turn);
}

}  // namespace

// As parse_plain, or as parse_udp on such a link.
bool Engine::parse_detour(Descriptor& frame, const Family& family, const wp_link& link) {
    const bool udp = (link.flags & WP_LINK_UDP) != 0;
    const std::uint32_t front = udp ? +WP_UDP_LENGTH : +WP_ETHERNET_LENGTH;
    const auto* outer = reinterpret_cast<const wp_header*>(frame.start + front);
    if (frame.length < front + WP_MIN_FRAME - WP_ETHERNET_LENGTH ||
        frame.length > longest_in_burst || outer->kind != WP_KIND_DETOUR ||
        frame.ethernet()->type != wp_swap16(udp ? +WP_ETHERTYPE_IPV4 : +WP_ETHERTYPE)) {
        return false;
    }
    const wp_ip_udp* ip = wp_outer_of(frame.ethernet());
    const std::uint32_t available = udp ? wp_swap16(ip->udp_length) - 8U : frame.length - front;
    if ((udp && wp_is_for_link(ip, &link) == 0) || available > frame.length - front ||
        wp_header_fault(outer, available) != WP_NO_DROP ||
        wp_swap16(outer->payload_length) < sizeof(wp_header) ||
        // A descriptor must be able to count the headroom that both headers leave behind.
        frame.headroom() + front + wp_header_length(outer->words) + WP_HEADER_ROOM >
            2 * UINT8_MAX) {
        return false;
    }
    const wp_header* inner = wp_inner_of(outer);
    if (wp_is_detour_of(outer, inner) == 0 ||
        wp_is_sound(inner, (wp_tag_of(inner) - family.tag) << 16 >> 16, available) == 0 ||
        wp_swap32(inner->destination) >= family.limit) {
        return false;
    }
    describe_detour(frame, inner, wp_swap16(outer->hop_limit));
    has_detours_ = true;
    return true;
}

void Engine::route_with_detours(std::span<Descriptor> frames, Place together) {
    const std::uint32_t parity = state_->parity;
    const std::uint32_t* const words = world_.words[parity];
    const wp_node* const nodes = world_.nodes.data();
    Passing passing[burst_size];
    Passing* last = passing;
    struct {
        Descriptor* frame;
        Place place;
        std::uint32_t onward;
    } relayed[burst_size];
    auto* last_relayed = relayed;
    Relay relay;
    for (Descriptor& frame : frames) {
        if (frame.address != detour_address || frame.place == for_step) {
            continue;
        }
        if (const std::uint32_t onward = frame.place == relay.place ? relay.onward(frame) : 0) {
            *last_relayed++ = {&frame, std::exchange(frame.place, for_step), onward};
            continue;
        }
        const Family& family = routes_->family_at(frame.place);
        if (family.limit == 0 || frame.header()->kind != WP_KIND_DETOUR) [[unlikely]] {
            continue;
        }
        const std::uint32_t* image = words + nodes[node_at(frame.place)].tables[parity].image;
        if (frame.place != relay.place) {
            relay = {frame.place, family, image, ends_.size()};
        }
        if (frame.hop_limit != 0 && static_cast<std::uint32_t>(frame.key) == relay.own &&
            (frame.slot == relay.slots[0] || frame.slot == relay.slots[1])) {
            shed(frame, family);
            continue;
        }
        const wp_header* inner = wp_inner_of(frame.header());
        bool may_leave = false;
        const std::uint32_t slot = take_turn(frame, image, may_leave);
        const std::uint32_t fault = image[WP_IMAGE_FORMAT] != WP_IMAGE_PROTECTED ? WP_DROP_KIND
                                    : slot == 0 || slot >= ends_.size() ? WP_DROP_BAD_DETOUR
                                                                        : WP_NO_DROP;
        const bool is_home =
            family.address_mask != 0 && wp_swap32(inner->destination) == image[WP_IMAGE_OWN];
        if (fault == WP_NO_DROP && (frame.hop_limit == 0 || is_home)) {
            frame.slot = frame.hop_limit == 0 ? slot : frame.slot;
            shed(frame, family);
            continue;
        }
        may_leave =
            may_leave && wp_is_memoryless(inner->kind) != 0 && (inner->fault & WP_LEFT_DETOUR) == 0;
        *last = {static_cast<std::uint32_t>(&frame - frames.data()),
                 frame.place,
                 fault == WP_NO_DROP ? slot : 0,
                 fault,
                 frame.hop_limit,
                 0,
                 may_leave};
        // Only its table knows whether a node has a prefix address.
        if (fault == WP_NO_DROP && (may_leave || inner->kind == WP_KIND_PREFIX)) {
            last->outer_length = wp_header_length(frame.header()->words);
            shed(frame, family);
        } else {
            frame.place = for_step;
        }
        ++last;
    }
    burst_.route(*routes_, frames, together, exits_.data(), buffers_);
    for (const auto& [frame, place, onward] : std::span(relayed, last_relayed)) {
        frame->place = place;
        burst_.redirect(frame - frames.data(), onward);
    }
    for (const Passing& each : std::span(passing, last)) {
        Descriptor& frame = frames[each.number];
        frame.place = each.place;
        if (each.outer_length != 0) {
            const std::uint32_t slot = burst_.slot_of(each.number);
            if (slot != 0 && slot == nodes[node_at(each.place)].host_slot) {
                continue;
            }
            if (slot != 0 && each.may_leave && slot != frame.slot) {
                frame.header()->fault |= WP_LEFT_DETOUR;
                continue;
            }
            describe_detour(frame, frame.header(), each.links_left);
            frame.move_start(-each.outer_length);
        }
        burst_.redirect(each.number, each.onward, each.fault);
    }
}

// As wp_avoid_dead_link, to which it leaves all frames that cannot simply go on.
bool Engine::divert(std::span<Descriptor> frames, std::size_t first) {
    const std::uint32_t parity = state_->parity;
    const std::uint32_t* const words = world_.words[parity];
    const auto detour_at = [&](std::uint32_t slot) -> const std::uint32_t* {
        const wp_link& link = ends_[slot].link;
        const std::uint32_t image = world_.nodes[link.node].tables[parity].image;
        const std::uint32_t offset =
            wp_is_dead(link.flags) != 0 && words[image + WP_IMAGE_FORMAT] == WP_IMAGE_PROTECTED
                ? wp_detour_at(world_, words, parity, image, slot)
                : 0;
        const std::uint32_t start = offset != 0 ? words[offset + WP_DETOUR_FIRST] : 0;
        return start != 0 && start < ends_.size() && wp_is_dead(ends_[start].link.flags) == 0
                   ? words + offset
                   : nullptr;
    };
    // Both ends of a link are likely to be met by turns.
    std::pair<std::uint32_t, const std::uint32_t*> known[2] = {};
    bool any = false;
    wp_counters* const counters = world_.counters;
    for (std::size_t number = first; number < frames.size(); ++number) {
        const std::uint32_t slot = burst_.slot_of(number);
        if (exits_[slot].lengths != 0 || slot == 0) [[likely]] {
            continue;
        }
        if (known[0].first != slot && known[1].first != slot) {
            known[1] = std::exchange(known[0], {slot, detour_at(slot)});
        }
        const std::uint32_t* detour = known[known[0].first == slot ? 0 : 1].second;
        Descriptor& frame = frames[number];
        if (detour == nullptr || frame.hop_limit == 0 || frame.header()->kind == WP_KIND_DETOUR ||
            (wp_header_length(detour[WP_DETOUR_WORDS]) > frame.headroom() &&
             !(Buffers::is_snug(frame) && buffers_.move(frame)))) [[unlikely]] {
            continue;
        }
        wp_header* inner = frame.header();
        const std::uint32_t count = detour[WP_DETOUR_WORDS];
        frame.move_start(-static_cast<int>(wp_header_length(count)));
        wp_header* outer = frame.header();
        wp_header made = *inner;
        wp_make_outer(&made, node_at(frame.place), detour[WP_DETOUR_LINKS], count);
        *outer = made;
        inner->hop_limit = wp_swap16(frame.hop_limit - 1);
        for (std::uint32_t word = 0; word < count; ++word) {
            reinterpret_cast<wp_four_bytes*>(outer)[WP_FIXED_WORDS + word].all =
                wp_swap32(detour[WP_DETOUR_WORDS + 1 + word]);
        }
        describe_detour(frame, inner, detour[WP_DETOUR_LINKS]);
        counters[slot].detoured += frame.weight;
        burst_.redirect(number, detour[WP_DETOUR_FIRST]);
        any = true;
    }
    has_detours_ |= any;
    return any;
}

}  // namespace waypost
