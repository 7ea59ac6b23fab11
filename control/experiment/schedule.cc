#include "control/experiment/schedule.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/progress.h"
#include "control/lab/plans.h"
#include "control/lab/tables.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/wiring.h"

namespace waypost::experiment {
namespace {

// Makes each set of tables once, however often a link comes and goes.
class TableMaker {
public:
    TableMaker(lab::Lab& lab, std::vector<Tables>& tables) : lab_(lab), tables_(tables) {}

    std::uint32_t number_of(const Plan& plan, const std::set<std::size_t>& avoided) {
        const auto [known, fresh] = numbers_.try_emplace({&plan, avoided}, tables_.size());
        if (fresh) {
            mark(avoided, true);
            const lab::Plans plans = lab::plans_for(lab_.state, plan);
            mark(avoided, false);
            add(plans);
        }
        return known->second;
    }

private:
    void mark(const std::set<std::size_t>& places, bool avoided) {
        for (const std::size_t place : places) {
            lab_.state.wires.edit()[place].avoided = avoided;
        }
    }

    void add(const lab::Plans& plans) {
        // Here and in the forwarder, which also has them as the burst reads them.
        constexpr double copies = 5;
        constexpr double words_for_a_node = 32;
        Tables& made = tables_.emplace_back(Tables{{}, plans.scheme()});
        for (auto& [host, image] : lab::compile(lab_, plans)) {
            bytes_ += copies * 4 * (static_cast<double>(image.image.size()) + words_for_a_node);
            made.images.push_back(std::move(image));
        }
        if (const std::string shortage = memory_shortage(bytes_); !shortage.empty()) {
            throw InputError(
                "to hold the {} sets of tables up to this event, the run {}; give some events "
                "`reroute: never`, or choose a more compact scheme",
                tables_.size(), shortage);
        }
    }

    lab::Lab& lab_;
    std::vector<Tables>& tables_;
    std::map<std::pair<const Plan*, std::set<std::size_t>>, std::uint32_t> numbers_;
    double bytes_ = 0;
};

// An event, or the noticing or the rerouting that follows it.
struct Moment {
    std::uint64_t time;
    std::size_t event;
    bool reroutes;
    bool notices = false;

    auto operator<=>(const Moment&) const = default;
};

std::vector<Moment> moments_of(const Experiment& experiment) {
    std::vector<Moment> moments;
    for (std::size_t number = 0; number < experiment.events.size(); ++number) {
        const Event& event = experiment.events[number];
        if (event.kind != Event::Kind::exec) {
            moments.push_back({event.time, number, false});
        }
        if (event.detect > 0 && event.time + event.detect <= experiment.duration) {
            moments.push_back({event.time + event.detect, number, false, true});
        }
        if (event.reroute && event.time + *event.reroute <= experiment.duration) {
            moments.push_back({event.time + *event.reroute, number, true});
        }
    }
    std::ranges::sort(moments);
    return moments;
}

void add_link_cues(const lab::Lab& lab, std::uint64_t time, const lab::Wire& wire,
                   std::vector<play::Cue>& cues) {
    for (const int side : {0, 1}) {
        const LinkSetup setup = lab::memory_setup(lab, wire, side);
        cues.push_back({time, 0, setup.slot, setup.link.flags, setup.link.loss, setup.timing});
    }
}

std::vector<play::PacedFlow> paced_flows(const Experiment& experiment) {
    constexpr std::uint32_t checksum = 4;
    std::vector<play::PacedFlow> flows;
    for (const Stream& each : experiment.flows) {
        const Flow flow{experiment.lab.edge_slot(experiment.lab.member(each.from)), each.from,
                        each.to, static_cast<std::uint16_t>(each.size - checksum),
                        static_cast<std::uint16_t>(flows.size())};
        flows.push_back({flow, each.start, each.stop, 1e9 / each.rate});
    }
    return flows;
}

}  // namespace

Schedule make_schedule(Experiment& experiment) {
    Schedule schedule{
        {{experiment.duration, experiment.sample, experiment.seed}, paced_flows(experiment)}};
    schedule.events.resize(experiment.events.size());
    std::vector<play::Cue>& cues = schedule.script.cues;
    TableMaker maker(experiment.lab, schedule.tables);
    const Plan* plan = experiment.plan.get();
    maker.number_of(*plan, {});

    std::map<std::size_t, std::size_t> cuts;  // the event that has cut each link that is down
    std::map<std::size_t, lab::Wire> wires;   // as the moments so far have left them
    std::set<std::size_t> avoided;
    const std::vector<Moment> moments = moments_of(experiment);
    Progress progress("making the tables of later events", moments.size());
    std::vector<std::size_t> waiting;  // the moments of this time that bring tables
    for (std::size_t number = 0; number < moments.size(); ++number, progress.advance()) {
        const auto [time, place, reroutes, notices] = moments[number];
        const Event& event = experiment.events[place];
        const auto cut = cuts.find(event.place);
        if (event.kind == Event::Kind::apply) {
            plan = event.plan.get();
            waiting.push_back(number);
        } else if (reroutes) {
            if (event.kind == Event::Kind::down && cut != cuts.end() && cut->second <= place) {
                avoided.insert(event.place);
            }
            waiting.push_back(number);
        } else if (notices) {
            if (cut != cuts.end() && cut->second == place) {
                wires[event.place].unnoticed = false;
                add_link_cues(experiment.lab, time, wires[event.place], cues);
            }
        } else {
            lab::Wire& wire = wires[event.place];
            const bool unnoticed = cut != cuts.end() ? wire.unnoticed : event.detect > 0;
            wire = event.wire;
            wire.unnoticed = wire.down && unnoticed;
            event.wire.down ? void(cuts.emplace(event.place, place))
                            : void(cuts.erase(event.place));
            add_link_cues(experiment.lab, time, wire, cues);
            schedule.events[place].change = cues.size() - 1;
        }
        // Links that fail together bring one set of tables.
        if (waiting.empty() || (number + 1 < moments.size() && moments[number + 1].time == time)) {
            continue;
        }
        // As in a lab, a link that has come back is used again by the next tables.
        std::erase_if(avoided, [&](std::size_t each) { return !cuts.contains(each); });
        play::Cue& cue = cues.emplace_back(play::Cue{time});
        const Event& cause = experiment.events[moments[waiting.back()].event];
        cause.written.blame(cause.key(), [&] { cue.tables = maker.number_of(*plan, avoided); });
        for (const std::size_t each : std::exchange(waiting, {})) {
            EventCues& its = schedule.events[moments[each].event];
            (moments[each].reroutes ? its.reroute : its.change) = cues.size() - 1;
        }
    }
    return schedule;
}

double bytes_of_records(const Experiment& experiment) {
    constexpr double row_bytes = 64;
    constexpr double usual_hops = 8;
    const double samples =
        static_cast<double>(experiment.duration) / static_cast<double>(experiment.sample);
    const auto programs =
        static_cast<double>(experiment.programs.size() +
                            std::ranges::count(experiment.events, Event::Kind::exec, &Event::kind));
    double bytes = 0;
    double link_rows = 2 * programs * usual_hops * samples;
    for (const Stream& flow : experiment.flows) {
        bytes += samples * (row_bytes + static_cast<double>(flow.name.size()));
        link_rows += usual_hops * std::min(samples, flow.rate * 1e-9 * (flow.stop - flow.start));
    }
    const double directions = 2 * static_cast<double>(experiment.lab.state.wires.size());
    return bytes + row_bytes * std::min(link_rows, directions * samples);
}

}  // namespace waypost::experiment
