#include "dataplane/dpdk/traffic.h"

#include "dataplane/dpdk/clock.h"

namespace waypost::dpdk {

std::string Traffic::handle(const Message& message, const NetworkState& state) {
    const std::uint32_t number = message.number;
    switch (message.request) {
        case Request::load_traffic:
            load(message, state);
            break;
        case Request::ceiling: {
            require(workload_ && workload_->ready_frames.empty());
            double rate = 0;
            for_each_station(workers_, [&](Station& station) {
                rate += station.generator.ceiling(station.engine, nanoseconds_now);
            });
            return bytes_of(&rate, 1);
        }
        case Request::trial:
            start_trial(item_of<TrialOrder>(message.body));
            break;
        case Request::trial_result: {
            const TrialResult result = trial_result();
            return bytes_of(&result, 1);
        }
        case Request::stage:
            require(number > 0 && number <= staged_.size() + 1);
            staged_.resize(number - 1);
            staged_.push_back(play::with_tables(state, number, unpack_images(message.body), simd_));
            break;
        case Request::play: {
            const std::uint64_t origin = begin_play(play::unpack_script(message.body), state);
            return bytes_of(&origin, 1);
        }
        case Request::records: {
            require(playing_);
            std::string records;
            for_each_station(workers_,
                             [&](Station& station) { records = station.records(number != 0); });
            return records;
        }
        default:
            require(false);
    }
    return "";
}

void Traffic::load(const Message& message, const NetworkState& state) {
    std::string_view rest = message.body;
    const auto workload = std::make_shared<Workload>();
    workload->flows = items_of<Flow>(take_bytes(rest, message.number * sizeof(Flow)));
    workload->ready_frames = rest;
    const std::span<const LinkEnd> ends = state.ends;
    require(!workload->flows.empty());
    for (const Flow& flow : workload->flows) {
        require(flow.slot < ends.size() && flow.length <= Buffers::longest_frame);
        require(!rest.empty() || flow.slot == 0 || flow.from < state.nodes.size());
        require(rest.empty() || (ends[flow.slot].device != no_index &&
                                 flow.from + std::size_t{flow.to} <= rest.size() &&
                                 flow.to + sizeof(Stamp) <= flow.length &&
                                 flow.length <= WP_ETHERNET_LENGTH + ends[flow.slot].link.mtu));
    }
    workload_ = workload;
    for (unsigned number = 0; number < workers_.size(); ++number) {
        workers_[number].call([&](Station& station) {
            station.generator.load(workload, number, workers_.size());
            station.sink.listen(*workload, 0);
        });
    }
}

void Traffic::start_trial(const TrialOrder& order) {
    require(workload_ && order.rate >= 0 && order.seconds > 0 && order.ring > 0);
    // A frame may come back to any worker, so all listen before any sends.
    if (order.number == 0 || order.rate == 0) {
        // Not that of a frame from an earlier forwarder's trial.
        trial_ = order.number != 0 ? order.number
                 : trial_ == 0     ? nanoseconds_now() >> 24
                                   : trial_ + 1;
        for_each_station(workers_,
                         [&](Station& station) { station.sink.listen(*workload_, trial_); });
    }
    for_each_station(workers_, [&](Station& station) {
        station.generator.start(trial_, order, nanoseconds_now());
    });
}

TrialResult Traffic::trial_result() {
    TrialResult total;
    for_each_station(workers_, [&](Station& station) {
        station.generator.add_to(total);
        station.sink.add_to(total);
        if (!station.generator.sending()) {
            total.held += station.engine.count_held(
                [](const Descriptor& frame) { return is_from(Origin::generator, frame.holder); });
        }
    });
    return total;
}

void Traffic::stop_trial() {
    for_each_station(workers_, [](Station& station) { station.generator.stop(); });
}

std::uint64_t Traffic::begin_play(play::Script script, const NetworkState& state) {
    // For the caller to make its programs ready, and for the player to look at each link.
    const std::uint64_t notice = 100'000'000 + 500 * state.ends.size();
    require(workers_.size() == 1);
    staged_.push_front(state);
    auto tables = std::exchange(staged_, {});
    std::uint64_t origin = 0;
    for_each_station(workers_, [&](Station& station) {
        origin = nanoseconds_now() + notice;
        station.begin_play(std::move(script), std::move(tables), origin);
    });
    playing_ = true;
    return origin;
}

void Traffic::end_play() {
    for_each_station(workers_, [&](Station& station) { station.end_play(); });
    playing_ = false;
}

}  // namespace waypost::dpdk
