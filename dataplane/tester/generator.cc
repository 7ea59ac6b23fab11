#include "dataplane/tester/generator.h"

#include "dataplane/tester/frames.h"

namespace waypost {

void Generator::load(std::shared_ptr<const Workload> workload, unsigned worker, unsigned workers) {
    workload_ = std::move(workload);
    const std::vector<Flow>& flows = workload_->flows;
    const auto is_own = [](const Flow& flow) { return flow.slot != 0; };
    const std::size_t first = std::ranges::find_if(flows, is_own) - flows.begin();
    const std::size_t count = std::ranges::count_if(flows, is_own);
    first_flow_ = first + count * worker / workers;
    end_flow_ = first + count * (worker + 1) / workers;
    next_flow_ = first_flow_;
    least_length_ = std::ranges::min(flows, {}, &Flow::length).length;
    trial_ = 0;
    stop();
}

void Generator::start(std::uint16_t trial, const TrialOrder& order, std::uint64_t now) {
    trial_ = trial;
    hop_limit_ = order.hop_limit;
    next_flow_ = first_flow_;
    sequence_ = 1;
    sent_on_port_ = held_back_ = first_fed_ = losses_ = 0;
    port_is_full_ = false;
    const double share = 1.0 * (end_flow_ - first_flow_) / workload_->flows.size();
    pacer_ = share * order.rate > 0 ? Pacer(now, order.rate * share, order.seconds, order.ring)
                                    : Pacer();
}

void Generator::add_to(TrialResult& total) const {
    total.sending |= sending();
    total.seconds = std::max(total.seconds, pacer_.seconds());
    total.start = std::max(total.start, first_fed_);
    total.offered += pacer_.offered();
    total.held_back += held_back_;
    total.pauses.add(pacer_.pauses());
    total.sent += faces_devices() ? sent_on_port_ : pacer_.offered();
}

void Generator::feed(Engine& engine, std::uint64_t now) {
    first_fed_ = first_fed_ == 0 ? now : first_fed_;
    if (const std::uint64_t lost = pacer_.advance(now)) {
        // The senders take turns at it, but slowly, as each one's counters must be fetched.
        losing_slot_ = losses_++ % 16 == 0 ? slot() : losing_slot_;
        engine.count_as_lost(losing_slot_, WP_DROP_QUEUE_FULL, lost);
    }
    // With half a burst under way, frames and tables stay in the nearer caches. Those on links with
    // delay leave them anyhow, and then longer turns are worth more.
    const std::size_t most = engine.delays_frames() ? burst_size : burst_size / 2;
    const std::size_t least = engine.is_crowded() ? 0 : 1;
    const std::size_t room = most - std::min<std::size_t>(engine.waiting(), most - least);
    const std::size_t count =
        std::min<std::uint64_t>({pacer_.backlog(), room, end_flow_ - next_flow_});
    if (count > 0) {
        engine.start(make(engine, count, pacer_.oldest(), pacer_.gap(), engine.room_for(count)));
        pacer_.take(count);
    }
}

// `count` does not reach beyond the last flow.
std::size_t Generator::make(Engine& engine, std::size_t count, std::uint64_t time, double gap,
                            Descriptor* const frames) {
    const Routes& routes = *engine.state().routes;
    Schedule schedule{time << 16, static_cast<std::uint64_t>(gap * 65536)};
    Descriptor* end = frames;
    while (count > 0) {
        const Flow* first = workload_->flows.data() + next_flow_;
        const Family& family = routes.family_at(place_of(first->from));
        std::size_t alike = routes.is_one_family() ? count : 1;
        while (alike < count && &routes.family_at(place_of(first[alike].from)) == &family) {
            ++alike;
        }
        end = make_alike(engine, family, {first, alike}, schedule, end);
        schedule.due += alike * schedule.step;
        hop_limit_ = family.directory != nullptr ? family.hop_limit : hop_limit_;
        pass(alike);
        count -= alike;
    }
    return end - frames;
}

Descriptor* Generator::make_alike(Engine& engine, const Family& shared, std::span<const Flow> flows,
                                  Schedule schedule, Descriptor* frames) const {
    const Routes& routes = *engine.state().routes;
    const std::uint32_t* const directory = shared.directory ? shared.directory : no_hosts;
    const std::uint32_t* const entries = directory + WP_DIRECTORY_ENTRIES;
    const std::uint32_t hosts = directory[WP_DIRECTORY_HOSTS];
    const std::size_t stride = directory[WP_DIRECTORY_STRIDE];
    const Flow* const last = &workload_->flows.back();
    const Routes::Prefetch prefetch = routes.prefetch();
    const Stamp first_stamp{next_flow_, sequence_, trial_};
    const auto make_each = [=, this, &engine, &shared](auto large) {
        const Family family = shared;
        Buffers::Dealer dealer = dealer_for(engine, family, least_length_);
        Stamp stamp = first_stamp;
        std::uint64_t due = schedule.due;
        Descriptor* frame = frames;
        for (const Flow& flow : flows) {
            // Spread among other work, these requests do not queue.
            __builtin_prefetch(&flow + burst_size / 2);
            if (large) {
                const std::uint32_t coming = std::min(&flow + 12, last)->to;
                __builtin_prefetch(entries + coming * stride);
                __builtin_prefetch(entries + coming * stride + stride - 1);
                prefetch(place_of(flow.from));
                engine.expect_start(flow.slot);
            }
            const std::uint32_t* entry = flow.to < hosts ? entries + flow.to * stride : no_hosts;
            stamp.mark = (due & ~0xFFFFULL) | first_stamp.mark;
            frame += make_frame(engine, dealer, family, entry, flow, stamp, *frame) ? 1 : 0;
            ++stamp.flow;
            due += schedule.step;
        }
        return frame;
    };
    const auto run = [&](auto large) {
        return with_search(routes.simd(), [=](auto /*search*/) { return make_each(large); });
    };
    return routes.is_large() ? run(std::true_type()) : run(std::false_type());
}

void Generator::pass(std::size_t flows) {
    next_flow_ += flows;
    if (next_flow_ == end_flow_) {
        next_flow_ = first_flow_;
        ++sequence_;
    }
}

double Generator::ceiling(Engine& engine, std::uint64_t (*clock)()) {
    constexpr int rounds = 5;
    constexpr int bursts = 100;
    double best = 0;
    for (int round = 0; round < rounds && first_flow_ < end_flow_; ++round) {
        const std::uint64_t start = clock();
        double total = 0;
        for (int turn = 0; turn < bursts; ++turn) {
            Descriptor frames[burst_size];
            const std::size_t made =
                make(engine, std::min(burst_size, end_flow_ - next_flow_), 0, 0, frames);
            total += static_cast<double>(std::max<std::size_t>(made, 1));
            for (const Descriptor& frame : std::span(frames, made)) {
                engine.buffers().give_back(frame);
            }
        }
        best = std::max(best, 1e9 * total / (clock() - start));
    }
    return best;
}

std::uint32_t Generator::count_due(std::uint64_t now, std::uint32_t most) {
    const std::uint64_t lost = pacer_.advance(now);
    held_back_ += port_is_full_ ? lost : 0;
    return std::min<std::uint64_t>(pacer_.backlog(), most);
}

void Generator::count_as_sent(std::uint32_t frames, std::uint32_t written) {
    pacer_.take(frames);
    sent_on_port_ += frames;
    port_is_full_ = frames < written;
}

std::uint32_t Generator::write_ready_frame(std::uint8_t* start, std::uint64_t now) {
    const Flow& flow = workload_->flows[next_flow_];
    // Up to the stamp, which the payload starts with.
    std::memcpy(start, &workload_->ready_frames[flow.from], flow.to);
    *reinterpret_cast<Stamp*>(start + flow.to) = {next_flow_, sequence_, now << 16 | trial_};
    pass(1);
    return flow.length;
}

}  // namespace waypost
