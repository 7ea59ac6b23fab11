#include "control/experiment/recorder.h"

#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/version.h"
#include "control/report/figures.h"
#include "dataplane/abi/counters.h"

namespace waypost::experiment {
namespace {

using Summary = nlohmann::ordered_json;

double in_seconds(std::uint64_t nanoseconds) {
    return static_cast<double>(nanoseconds) / 1e9;
}

double in_milliseconds(double nanoseconds) {
    return std::round(nanoseconds) / 1e6;
}

Summary seconds_if_any(std::optional<std::uint64_t> time) {
    return time ? Summary(in_seconds(*time)) : Summary();
}

// One line of a CSV file. A simulation can make millions a second, so its numbers are integers with
// a decimal point put in.
class Row {
public:
    explicit Row(std::string& text) : text_(text) {}
    ~Row() { text_.back() = '\n'; }

    Row& field(std::string_view text) {
        text_.append(text).push_back(',');
        return *this;
    }

    Row& number(std::uint64_t value, int decimals = 0) {
        char digits[32];
        char* const end = std::end(digits);
        char* first = end - 1;
        *first = ',';
        for (; decimals > 0 && value % 10 == 0; --decimals) {
            value /= 10;
        }
        for (int place = 0; value > 0 || place <= decimals; ++place, value /= 10) {
            if (place == decimals && place > 0) {
                *--first = '.';
            }
            *--first = static_cast<char>('0' + value % 10);
        }
        text_.append(first, end - first);
        return *this;
    }

    Row& millionths(double value) { return number(std::llround(value), 6); }

private:
    std::string& text_;
};

// By host. A name that several nodes have gives way to their ids.
std::vector<std::string> node_fields_of(const lab::State& state) {
    std::unordered_map<std::string_view, int> uses;
    for (const lab::Member& member : state.members) {
        ++uses[member.title()];
    }
    std::vector<std::string> fields;
    for (const lab::Member& member : state.members) {
        fields.push_back(csv_text(uses[member.title()] == 1 ? member.title() : member.id));
    }
    return fields;
}

}  // namespace

Recorder::Recorder(const Experiment& experiment, const Schedule& schedule,
                   const std::filesystem::path& folder)
    : experiment_(experiment),
      schedule_(schedule),
      folder_(folder),
      flows_file_(folder / "flows.csv"),
      links_file_(folder / "links.csv"),
      node_fields_(node_fields_of(experiment.lab.state)),
      series_(experiment),
      cue_times_(schedule.script.cues.size()) {
    for (const Stream& flow : experiment.flows) {
        flow_fields_.push_back(csv_text(flow.name));
    }
    for (const lab::Wire& wire : experiment.lab.state.wires) {
        for (const int side : {0, 1}) {
            const std::size_t slot = experiment.lab.slot(wire.ends[side]);
            directions_.resize(std::max(directions_.size(), slot + 1));
            directions_[slot] = {wire.ends[side].host, wire.ends[1 - side].host,
                                 wire.from[side].timing.rate};
        }
    }
    flows_file_ << "time_s,flow,sent,received,lost,mbit_per_s,delay_min_ms,delay_mean_ms,"
                   "delay_max_ms\n";
    links_file_ << "time_s,from,to,frames,mbit_per_s,load,dropped,marked,queued_bytes\n";
    take("");
}

void Recorder::take(std::string_view records) {
    while (!records.empty()) {
        switch (take_item<play::Record>(records)) {
            case play::Record::sample:
                sample_ = take_item<play::Sample>(records);
                latest_ = sample_.late > latest_.late ? sample_ : latest_;
                time_field_.clear();
                Row(time_field_).number(sample_.start, 9);
                time_field_.pop_back();
                series_.begin(sample_);
                break;
            case play::Record::flow_sample:
                take(take_item<play::FlowSample>(records));
                break;
            case play::Record::link_sample:
                take(take_item<play::LinkSample>(records));
                break;
            case play::Record::cue_done: {
                const auto [number, time] = take_item<play::CueDone>(records);
                cue_times_.at(number) = time;
                if (const play::Cue& cue = schedule_.script.cues[number]; cue.slot != 0) {
                    directions_.at(cue.slot).rate = cue.timing.rate;
                }
                break;
            }
            case play::Record::flow_total:
                totals_.push_back(take_item<play::FlowTotal>(records));
                break;
            case play::Record::ending:
                ending_ = take_item<play::Ending>(records);
                break;
        }
    }
    flows_file_ << flow_rows_;
    links_file_ << link_rows_;
    flow_rows_.clear();
    link_rows_.clear();
    if (!flows_file_.flush() || !links_file_.flush()) {
        throw Failure("cannot write the records in {}: {}", folder_.string(), std::strerror(errno));
    }
}

void Recorder::take(const play::FlowSample& flow) {
    Row row(flow_rows_);
    row.field(time_field_).field(flow_fields_.at(flow.flow));
    row.number(flow.sent).number(flow.received).number(flow.lost);
    row.millionths(8e9 * static_cast<double>(flow.bytes) / sample_.length);
    if (flow.received == 0) {
        row.field("").field("").field("");
    } else {
        row.number(flow.least_delay, 6).millionths(flow.delays / flow.received);
        row.number(flow.most_delay, 6);
    }
    series_.add(flow);
}

void Recorder::take(const play::LinkSample& link) {
    const auto [from, to, rate] = directions_.at(link.slot);
    const double bits = 8e9 * static_cast<double>(link.bytes) / sample_.length;
    const double load = rate == 0 ? 0 : bits / static_cast<double>(rate);
    Row row(link_rows_);
    row.field(time_field_).field(node_fields_[from]).field(node_fields_[to]);
    row.number(link.frames).millionths(bits);
    rate == 0 ? row.field("") : row.millionths(1e6 * load);
    row.number(link.dropped).number(link.marked).number(link.queued_bytes);
    series_.add(from, to, link, load);
}

void Recorder::note_program(const Program& program, const std::string& output,
                            std::optional<int> status) {
    programs_.push_back({program, output, status});
}

Summary Recorder::flow_summary(const play::FlowTotal& total) const {
    const play::FlowSample& all = total.all;
    const Stream& flow = experiment_.flows.at(all.flow);
    const auto delay = [&](double nanoseconds) {
        return all.received == 0 ? Summary() : Summary(in_milliseconds(nanoseconds));
    };
    return {{"name", flow.name},
            {"from", experiment_.lab.member(flow.from).id},
            {"to", experiment_.lab.member(flow.to).id},
            {"sent", all.sent},
            {"received", all.received},
            {"lost", all.lost},
            {"under_way", all.sent - all.received - all.lost},
            {"reordered", total.reordered},
            {"delay_ms",
             {{"min", delay(static_cast<double>(all.least_delay))},
              {"mean", delay(all.delays / static_cast<double>(all.received))},
              {"p50", delay(total.median_delay)},
              {"p99", delay(total.high_delay)},
              {"max", delay(static_cast<double>(all.most_delay))}}}};
}

Summary Recorder::event_summary(std::size_t number) const {
    const Event& event = experiment_.events[number];
    const auto [change, reroute] = schedule_.events[number];
    const auto started = starts_.find(number);
    Summary summary = {{"kind", event.key()},
                       {"text", event.text},
                       {"planned_s", in_seconds(event.time)},
                       {"actual_s", change                     ? seconds_if_any(cue_times_[*change])
                                    : started != starts_.end() ? seconds_if_any(started->second)
                                                               : Summary()}};
    if (reroute) {
        const play::Cue& cue = schedule_.script.cues[*reroute];
        summary["reroute"] = {{"planned_s", in_seconds(cue.time)},
                              {"actual_s", seconds_if_any(cue_times_[*reroute])},
                              {"scheme", schedule_.tables[cue.tables].scheme}};
    }
    return summary;
}

Summary Recorder::summary(bool simulated) const {
    const Plan& plan = *experiment_.plan;
    Summary flows = Summary::array();
    bool complete = ending_.value().time >= experiment_.duration;
    for (const play::FlowTotal& total : totals_) {
        flows.push_back(flow_summary(total));
        complete &= flows.back()["under_way"] == 0;
    }
    Summary events = Summary::array();
    while (events.size() < experiment_.events.size()) {
        events.push_back(event_summary(events.size()));
    }
    Summary drops = Summary::object();
    for (unsigned reason = 1; reason < WP_DROP_COUNT; ++reason) {
        if (ending_->drops[reason] != 0) {
            drops[drop_name(reason)] = ending_->drops[reason];
        }
    }
    Summary commands = Summary::array();
    for (const auto& [program, output, status] : programs_) {
        commands.push_back({{"node", experiment_.lab.member(program.host).id},
                            {"run", program.words},
                            {"output", output},
                            {"status", status ? Summary(*status) : Summary()}});
    }
    return {{"clock", simulated ? "simulated" : "real"},
            {"version", WAYPOST_VERSION},
            {"seed", experiment_.seed},
            {"scheme", plan.scheme},
            {"nodes", plan.graph.size()},
            {"links", plan.graph.link_count()},
            {"duration_s", in_seconds(complete ? experiment_.duration : ending_->time)},
            {"sample_s", in_seconds(experiment_.sample)},
            {"interrupted", !complete},
            {"late_ms", in_milliseconds(static_cast<double>(latest_.late))},
            {"late_at_s", latest_.late == 0 ? Summary() : Summary(in_seconds(latest_.start))},
            {"hops", ending_->hops},
            {"drops", drops},
            {"marked", ending_->marked},
            {"flows", std::move(flows)},
            {"events", std::move(events)},
            {"commands", commands}};
}

Summary Recorder::picture() const {
    return series_.picture();
}

}  // namespace waypost::experiment
