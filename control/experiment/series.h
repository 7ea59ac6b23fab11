// What the report draws of a run. Samples are joined into a bounded number of bins.
#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>

#include "control/experiment/experiment.h"
#include "dataplane/play/script.h"

namespace waypost::experiment {

class Series {
public:
    explicit Series(const Experiment& experiment);

    // What is added belongs to the last sample that has begun.
    void begin(const play::Sample& sample);
    void add(const play::FlowSample& flow);
    void add(std::uint32_t from, std::uint32_t to, const play::LinkSample& link, double load);

    // The map, the times at which its links are down, and the bins of links and flows.
    nlohmann::ordered_json picture() const;

private:
    // Sums. `amount` is a flow's delays, or a link's load times the time of that.
    struct Bin {
        double bytes = 0;
        double frames = 0;
        double lost = 0;
        double amount = 0;

        void add(const Bin& more);
    };
    using Bins = std::vector<Bin>;
    using Ends = std::pair<std::uint32_t, std::uint32_t>;

    void put(Bins& bins, const Bin& more) const;
    nlohmann::ordered_json columns_of(Bins bins, bool of_flow) const;
    std::vector<Ends> drawn_links() const;

    const Experiment& experiment_;
    std::size_t most_bins_;
    std::uint64_t width_;
    play::Sample sample_{};
    Bins times_;  // `amount` is the time that the samples of each cover
    Bins all_flows_;
    std::vector<Bins> flows_;  // the first ones
    std::map<Ends, Bins> links_;
    std::vector<Bins*> links_by_slot_;
    std::size_t bin_ = 0;  // of the last sample
};

}  // namespace waypost::experiment
