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
    waiting_ = {};
    result_ = {};
}

void Sink::add_to(TrialResult& total) {
    count_waiting();
    total.arrived += std::accumulate(result_.latency, std::end(result_.latency), 0ULL);
    total.hops += result_.hops;
    total.first_arrival = std::min(total.first_arrival, result_.first_arrival);
    total.last_arrival = std::max(total.last_arrival, result_.last_arrival);
    total.repeated += result_.repeated;
    total.reordered += result_.reordered;
    std::ranges::transform(result_.latency, total.latency, total.latency, std::plus());
}

[[gnu::always_inline]] inline void Sink::note(Arrivals& flow, std::uint32_t sequence,
                                              std::size_t bucket) {
    if (const wp_order order = wp_note_arrival(&flow.window, sequence); order != WP_IN_ORDER)
        [[unlikely]] {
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

// Returns the hops that count.
[[gnu::always_inline]] inline std::uint32_t Sink::count(Arrivals* flows, const Sighting& seen) {
    if (flows[seen.flow].place != seen.place) [[unlikely]] {
        return 0;
    }
    note(flows[seen.flow], seen.sequence, seen.bucket);
    return seen.hops;
}

template <bool cold>
void Sink::absorb_each(std::span<const Descriptor> frames, std::uint32_t hop_limit,
                       std::uint64_t now) {
    Arrivals* const flows = arrivals_.data();
    const std::uint16_t trial = trial_;
    std::size_t oldest = oldest_;
    std::uint64_t hops = 0;
    std::size_t strays = 0;
    for (const Descriptor& frame : frames) {
        const Stamp& stamp = stamp_behind(frame.header());
        if (stamp.trial() != trial) [[unlikely]] {
            ++strays;
            continue;
        }
        const Sighting seen{stamp.flow, stamp.sequence, frame.place,
                            static_cast<std::uint16_t>(hop_limit - frame.hop_limit),
                            static_cast<std::uint16_t>(wp_latency_bucket(now - stamp.time()))};
        if (cold) {
            Sighting& waiting = waiting_[oldest++ % waiting_.size()];
            prefetch_to_write(flows + seen.flow);
            hops += count(flows, waiting);
            waiting = seen;
        } else {
            hops += count(flows, seen);
        }
    }
    oldest_ = oldest;
    result_.hops += hops;
    if (strays < frames.size()) {
        note_time(now);
    }
}

void Sink::absorb(std::span<const Descriptor> frames, std::uint32_t hop_limit, const Engine& engine,
                  std::uint64_t now) {
    const auto run = [&](auto cold) {
        with_search(engine.state().routes->simd(), [=, this](auto /*search*/) {
            absorb_each<decltype(cold)::value>(frames, hop_limit, now);
        });
    };
    if (engine.delays_frames()) {
        return run(std::true_type());
    }
    count_waiting();
    run(std::false_type());
}

void Sink::count_waiting() {
    for (std::size_t number = 0; oldest_ > 0 && number < waiting_.size(); ++number) {
        Sighting& waiting = waiting_[(oldest_ + number) % waiting_.size()];
        result_.hops += count(arrivals_.data(), std::exchange(waiting, {}));
    }
    oldest_ = 0;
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
    note(arrivals_[stamp.flow], stamp.sequence, wp_latency_bucket(now - stamp.time()));
    return true;
}

}  // namespace waypost
