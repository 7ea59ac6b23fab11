// Takes a play's records as they come: writes the CSV files, and keeps what the summary and the
// report need, in memory that does not grow with the run.
#pragma once

#include <filesystem>
#include <fstream>
#include <nlohmann/json_fwd.hpp>
#include <unordered_map>

#include "control/experiment/schedule.h"
#include "control/experiment/series.h"

namespace waypost::experiment {

class Recorder {
public:
    // Throws Failure, here and in take(), if a file cannot be written.
    Recorder(const Experiment& experiment, const Schedule& schedule,
             const std::filesystem::path& folder);

    void take(std::string_view records);
    bool has_ended() const { return ending_.has_value(); }

    // `event` is a place in the experiment's list, for a program that one has started.
    void note_start(std::size_t event, std::uint64_t time) { starts_[event] = time; }
    void note_program(const Program& program, const std::string& output, std::optional<int> status);

    // These two once it has ended. The summary of a simulated run depends on nothing but its file.
    nlohmann::ordered_json summary(bool simulated) const;
    nlohmann::ordered_json picture() const;

private:
    struct Direction {
        std::uint32_t from;
        std::uint32_t to;
        std::uint64_t rate;
    };
    struct Ran {
        Program program;
        std::string output;
        std::optional<int> status;
    };

    void take(const play::FlowSample& flow);
    void take(const play::LinkSample& link);
    nlohmann::ordered_json flow_summary(const play::FlowTotal& total) const;
    nlohmann::ordered_json event_summary(std::size_t number) const;

    const Experiment& experiment_;
    const Schedule& schedule_;
    const std::filesystem::path folder_;
    std::ofstream flows_file_;
    std::ofstream links_file_;
    std::string flow_rows_;
    std::string link_rows_;
    std::vector<std::string> flow_fields_;  // their names, ready for the CSV
    std::vector<std::string> node_fields_;  // likewise, by host
    std::vector<Direction> directions_;     // by slot
    Series series_;

    play::Sample sample_{};
    std::string time_field_;
    play::Sample latest_{};  // that in which the forwarder was furthest behind
    std::vector<std::optional<std::uint64_t>> cue_times_;
    std::unordered_map<std::size_t, std::uint64_t> starts_;
    std::vector<Ran> programs_;
    std::vector<play::FlowTotal> totals_;
    std::optional<play::Ending> ending_;
};

}  // namespace waypost::experiment
