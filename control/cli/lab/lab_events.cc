// The events of a lab file.
#include <algorithm>

#include "control/cli/lab/lab_file.h"
#include "control/core/text.h"
#include "control/lab/layout.h"
#include "control/topology/units.h"

namespace waypost::cli {
namespace {

class EventReader {
public:
    using Event = experiment::Event;
    using Experiment = experiment::Experiment;
    using Section = experiment::Section;
    using Setting = experiment::Setting;

    EventReader(const LabIndex& index, const PlanSource& source, Purpose purpose,
                Experiment& experiment)
        : index_(index), source_(source), purpose_(purpose), experiment_(experiment) {
        Command command = cut_reader_.command();
        cut_.declare(command, true);
    }

    void read_all() {
        std::vector<Event>& events = experiment_.events;
        for (const Section& section : experiment_.written.sections("events")) {
            events.push_back(outline_of(section));
        }
        std::ranges::stable_sort(events, {}, &Event::time);
        for (Event& event : events) {
            if (event.kind == Event::Kind::exec) {
                read_exec(event);
            } else if (event.kind == Event::Kind::apply) {
                read_apply(event);
            } else {
                read_link_change(event);
            }
        }
    }

private:
    Event outline_of(const Section& section) const {
        Event event{section};
        int kinds = 0;
        for (const auto kind : {Event::Kind::down, Event::Kind::up, Event::Kind::set,
                                Event::Kind::apply, Event::Kind::exec}) {
            if (section.find(Event{.kind = kind}.key()) != nullptr) {
                event.kind = kind;
                ++kinds;
            }
        }
        if (kinds == 0) {
            section.allow_only({"at", "down", "up", "set", "apply", "exec"});
        }
        if (kinds != 1) {
            section.fail("", "an event has exactly one of `down`, `up`, `set`, `apply` and `exec`");
        }
        section.required("at", "2s");
        event.time = *read_time(section, "at");
        if (experiment_.duration != 0 && event.time > experiment_.duration) {
            section.fail("at",
                         fmt::format("this event comes after the end, at {}; raise `duration`",
                                     delay_text(experiment_.duration / 1e9)));
        }
        return event;
    }

    void read_exec(Event& event) const {
        event.written.allow_only({"at", "exec", "run"});
        event.program =
            read_program(event.written, index_, experiment_.lab, purpose_ != Purpose::lab);
        event.text = fmt::format("{} at {}", joined(event.written.find("run")->values, " "),
                                 experiment_.lab.member(event.program.host).title());
    }

    static std::string flags_text(const Section& section, std::string_view but) {
        std::vector<std::string> parts;
        for (const Setting& setting : section.settings) {
            if (setting.key != "at" && setting.key != but) {
                parts.push_back(setting.key + " " + joined(setting.values, ","));
            }
        }
        return joined(parts);
    }

    void read_link_change(Event& event) {
        const Section& section = event.written;
        const lab::Lab& lab = experiment_.lab;
        const auto [place, first] = index_.link(section, event.key());
        lab::Wire& wire = wires_.try_emplace(place, lab.state.wires[place]).first->second;
        event.text =
            fmt::format("{} {} - {}", event.key(), lab.member(first).title(),
                        lab.member(wire.ends[wire.ends[0].host == first ? 1 : 0].host).title());
        if (event.kind == Event::Kind::set) {
            const lab::Impairments& values = link_reader_.read(section, {"at", "set"});
            section.blame("",
                          [&, host = first] { values.apply(wire, host, lab.state.options.mtu); });
            event.text += ": " + flags_text(section, "set");
        } else {
            cut_ = {};
            read_flags(section, cut_reader_, {"at", event.key(), "reroute"});
            if (cut_.no_reroute && section.find("reroute") != nullptr) {
                section.fail("reroute", "give only one of `reroute` and `no-reroute`");
            }
            if (event.kind == Event::Kind::up && !cut_.detect.empty()) {
                section.fail("detect", "`detect` belongs to `down`; a link is used once it is up");
            }
            section.blame("detect", [&] { event.detect = cut_.detect_nanoseconds(); });
            if (!cut_.no_reroute && section.text("reroute") != "never") {
                event.reroute = read_time(section, "reroute").value_or(event.detect);
            }
            wire.down = event.kind == Event::Kind::down;
        }
        event.place = place;
        event.wire = wire;
    }

    void read_apply(Event& event) {
        event.written.allow_only({"at", "apply"});
        const Setting& given = *event.written.find("apply");
        Section section{event.written.source, given.line, {{"topology", given.line, given.values}}};
        if (given.is_list || given.values.size() + given.sections.size() != 1) {
            event.written.fail("apply",
                               "`apply` takes a plan's file, or options such as {scheme: tree}");
        }
        section = given.sections.empty() ? section : given.sections[0];
        event.text = "apply " + flags_text(section, "");
        std::shared_ptr<const Plan>& plan = plans_[event.text];
        if (!plan) {
            PlanSource source = source_.without_scheme();
            OptionReader reader;
            Command command = reader.command();
            source.declare(command);
            read_flags(section, reader, {"topology"});
            const std::string topology = section.text("topology").value_or(source.argument());
            experiment_.inputs.push_back(topology);
            section.blame("", [&] { plan = std::make_shared<Plan>(source.load(topology)); });
            require_same_network(section, plan->graph);
        }
        event.plan = plan;
    }

    void require_same_network(const Section& section, const Graph& graph) const {
        lab::State state = experiment_.lab.state;
        lab::lay_out(state, graph);
        const auto stays = [](const auto& item) { return item.stage == lab::Stage::present; };
        if (!std::ranges::all_of(state.members, stays) ||
            !std::ranges::all_of(state.wires, stays)) {
            section.fail("topology",
                         "a run keeps its nodes and links, and this plan has others; start with "
                         "all of them, and change the network with `down` and `up`");
        }
    }

    const LabIndex& index_;
    const PlanSource& source_;
    const Purpose purpose_;
    Experiment& experiment_;
    LinkReader link_reader_;
    CutArguments cut_;
    OptionReader cut_reader_;
    std::map<std::size_t, lab::Wire> wires_;  // as the events so far have left them
    std::map<std::string, std::shared_ptr<const Plan>> plans_;
};

}  // namespace

void read_events(const LabIndex& index, const PlanSource& source, Purpose purpose,
                 experiment::Experiment& experiment) {
    EventReader(index, source, purpose, experiment).read_all();
}

}  // namespace waypost::cli
