#include "dataplane/tester/sink.h"

#include <algorithm>
#include <numeric>

#include "dataplane/tester/frames.h"

namespace waypost {

void Sink::listen(const Workload& workload, std::uint16_t trial) {
    trial_ = trial;
    arrivals_.clear();
    for (const Flow& flow : workload.flows) {
        arrivals_.push_back({.place = place_of(flow.to)});
    }
    result_ = {};
}

void Sink::add_to(TrialResult& total) const {
    total.arrived += std::accumulate(result_.latency, std::end(result_.latency), 0ULL);
    total.hops += result_.hops;
    total.first_arrival = std::min(total.first_arrival, result_.first_arrival);
    total.last_arrival = std::max(total.last_arrival, result_.last_arrival);
    total.repeated += result_.repeated;
    total.reordered += result_.reordered;
    std::ranges::transform(result_.latency, total.latency, total.latency, std::plus());
}

[[gnu::always_inline]] inline void Sink::note(const Stamp& stamp, std::uint64_t now) {
    const std::uint64_t bucket = wp_latency_bucket(now - stamp.time());
    if (const wp_order order = wp_note_arrival(&arrivals_[stamp.flow].window, stamp.sequence);
        order != WP_IN_ORDER) [[unlikely]] {
        ++(order == WP_LATE ? result_.reordered : result_.repeated);
        if (order == WP_REPEATED) {
            return;
        }
    }
    ++result_.latency[bucket];
}

void Sink::note_time(std::uint64_t now) {
    result_.first_arrival = std::min(result_.first_arrival, now);
    result_.last_arrival = now;
}

void Sink::absorb(std::span<const Descriptor> frames, std::uint32_t hop_limit, bool cold,
                  std::uint64_t now) {
    const Arrivals* const flows = arrivals_.data();
    for (const Descriptor& frame : frames.first(cold ? frames.size() : 0)) {
        __builtin_prefetch(flows + stamp_behind(frame.header()).flow);
    }
    const std::uint32_t trial = trial_;
    std::uint64_t hops = 0;
    bool any = false;
    for (const Descriptor& frame : frames) {
        const Stamp stamp = stamp_behind(frame.header());
        if (stamp.trial() == trial && flows[stamp.flow].place == frame.place) [[likely]] {
            hops += hop_limit - frame.hop_limit;
            any = true;
            note(stamp, now);
        }
    }
    result_.hops += hops;
    if (any) {
        note_time(now);
    }
}

bool Sink::absorb_from_device(std::span<const std::uint8_t> frame, std::uint64_t now) {
    const auto* ethernet = reinterpret_cast<const wp_ethernet*>(frame.data());
    const bool udp = ethernet->type == wp_swap16(WP_ETHERTYPE_IPV4);
    const std::uint32_t outer = udp ? WP_UDP_LENGTH : WP_ETHERNET_LENGTH;
    const auto* header = reinterpret_cast<const wp_header*>(frame.data() + outer);
    if (frame.size() < outer + sizeof *header ||
        (!udp && ethernet->type != wp_swap16(WP_ETHERTYPE)) ||
        wp_header_fault(header, frame.size() - outer) != WP_NO_DROP ||
        header->protocol != WP_PROTOCOL_DATA || wp_swap16(header->payload_length) < sizeof(Stamp)) {
        return false;
    }
    const Stamp& stamp = stamp_behind(header);
    if (stamp.trial() != trial_ || stamp.flow >= arrivals_.size()) {
        return false;
    }
    note_time(now);
    note(stamp, now);
    return true;
}

}  // namespace waypost
