#include "dataplane/play/flows.h"

#include "dataplane/tester/frames.h"

namespace waypost::play {

Flows::Flows(std::span<const PacedFlow> flows, std::uint64_t origin, RealClock clock)
    : origin_(origin), clock_(clock), receivers_(flows.size()), totals_(flows.size()) {
    double rate = 1e-9;
    for (const PacedFlow& paced : flows) {
        totals_[senders_.size()].flow = receivers_[senders_.size()].sample.flow = senders_.size();
        senders_.push_back({paced});
        next_time_ = std::min(next_time_, next_times_.emplace_back(time_of(paced, 0)));
        rate += 1 / paced.gap;
    }
    // Each time all flows are asked, so there must be about as many frames as flows.
    period_ += std::max<double>(burst_size, static_cast<double>(flows.size())) / rate;
}

std::uint64_t Flows::time_of(const PacedFlow& paced, std::uint64_t number) const {
    // Rounding must not put a whole nanosecond just below itself.
    const double since = static_cast<double>(number) * paced.gap * (1 + 0x1p-50);
    return since < static_cast<double>(paced.stop - paced.start)
               ? origin_ + paced.start + static_cast<std::int64_t>(since)
               : UINT64_MAX;
}

void Flows::make_some(Engine& engine, std::uint64_t end) {
    const Routes& routes = *engine.state().routes;
    end = std::min(end, next_time_ + period_);
    next_time_ = UINT64_MAX;
    for (std::uint32_t number = 0; number < senders_.size(); ++number) {
        std::uint64_t& time = next_times_[number];
        if (time < end) {
            Sender& sender = senders_[number];
            FlowSample& sample = receivers_[number].sample;
            const Flow& flow = sender.paced.flow;
            const Family& family = routes.family_at(place_of(flow.from));
            const std::uint32_t* directory = family.directory ? family.directory : no_hosts;
            const std::uint32_t place = wp_entry_of(directory, 0, flow.to);
            const std::uint32_t* entry = place != 0 ? directory + place : no_hosts;
            Buffers::Dealer dealer = dealer_for(engine, family, flow.length);
            for (; time < end; time = time_of(sender.paced, sender.made)) {
                const Stamp stamp{number, static_cast<std::uint32_t>(++sender.made), time << 16};
                ++sample.sent;
                if (Descriptor frame;
                    make_frame(engine, dealer, family, entry, flow, stamp, frame)) {
                    engine.start_at(time, frame);
                    ++under_way_;
                } else {
                    ++sample.lost;
                }
            }
        }
        next_time_ = std::min(next_time_, time);
    }
}

void Flows::arrived(std::span<const Descriptor> frames, const std::uint64_t* times) {
    const std::uint64_t now = clock_ != nullptr ? clock_() : 0;
    for (const Descriptor& frame : frames) {
        const Stamp stamp = stamp_behind(frame.header());
        const std::uint64_t delay = (std::max(now, *times++) - stamp.time()) & WP_LATENCY_MASK;
        if (stamp.flow >= receivers_.size() ||
            frame.place != place_of(senders_[stamp.flow].paced.flow.to)) [[unlikely]] {
            lost(frame);
            continue;
        }
        Receiver& receiver = receivers_[stamp.flow];
        FlowSample& sample = receiver.sample;
        --under_way_;
        ++sample.received;
        sample.bytes += frame.length + 4;
        sample.delays += static_cast<double>(delay);
        sample.least_delay = std::min(sample.least_delay, delay);
        sample.most_delay = std::max(sample.most_delay, delay);
        receiver.delays.add(delay);
        if (static_cast<std::int32_t>(stamp.sequence - receiver.highest) > 0) [[likely]] {
            receiver.highest = stamp.sequence;
        } else {
            ++receiver.reordered;
        }
    }
}

void Flows::lost(const Descriptor& frame) {
    if (const std::uint32_t flow = stamp_behind(frame.header()).flow; flow < receivers_.size()) {
        ++receivers_[flow].sample.lost;
        --under_way_;
    }
}

void Flows::take_back_after(std::uint64_t now) {
    for (std::size_t number = 0; number < senders_.size(); ++number) {
        Sender& sender = senders_[number];
        FlowSample& sample = receivers_[number].sample;
        const FlowSample& total = totals_[number];
        const std::uint64_t known = total.received + total.lost + sample.received + sample.lost;
        for (; sender.made > known && time_of(sender.paced, sender.made - 1) > now; --sender.made) {
            --sample.sent;
        }
    }
}

bool Flows::has_news() const {
    return std::ranges::any_of(receivers_, [](const Receiver& each) {
        return each.sample.sent + each.sample.received + each.sample.lost > 0;
    });
}

void Flows::record_sample(std::string& records) {
    for (FlowSample& total : totals_) {
        const FlowSample sample = std::exchange(receivers_[total.flow].sample, {total.flow});
        add_record(records, Record::flow_sample, sample);
        total.sent += sample.sent;
        total.received += sample.received;
        total.lost += sample.lost;
        total.bytes += sample.bytes;
        total.delays += sample.delays;
        total.least_delay = std::min(total.least_delay, sample.least_delay);
        total.most_delay = std::max(total.most_delay, sample.most_delay);
    }
}

void Flows::record_totals(std::string& records) const {
    for (const FlowSample& total : totals_) {
        const Receiver& receiver = receivers_[total.flow];
        add_record(
            records, Record::flow_total,
            FlowTotal{total, receiver.reordered, receiver.delays.quantile(0.5, total.received),
                      receiver.delays.quantile(0.99, total.received)});
    }
}

}  // namespace waypost::play
