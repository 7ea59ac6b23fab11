// The flows of a lab file: those that it lists, and those of a traffic matrix.
#include <set>

#include "control/cli/demand_source.h"
#include "control/cli/lab/lab_file.h"
#include "control/core/random.h"
#include "control/core/text.h"
#include "control/topology/units.h"

namespace waypost::cli {
namespace {

class FlowReader {
public:
    using Section = experiment::Section;
    using Stream = experiment::Stream;

    FlowReader(const LabIndex& index, const PlanSource& source, experiment::Experiment& experiment)
        : index_(index), source_(source), experiment_(experiment), random_(experiment.seed) {}

    void read_flow(const Section& section) {
        section.allow_only({"name", "from", "to", "rate", "size", "start", "stop", "demands"});
        Stream flow = shape_of(section);
        flow.from = index_.host(section, "from");
        flow.to = index_.host(section, "to");
        if (flow.from == flow.to) {
            section.fail("to", "this flow would cross no link; give `to` another node than `from`");
        }
        flow.rate = frames_a_second(section, flow.size);
        flow.name = section.text("name").value_or("");
        if (names_.contains(flow.name)) {
            section.fail("name",
                         fmt::format("an earlier flow is named '{}' too; choose another name",
                                     excerpt(flow.name)));
        }
        add(section, flow);
    }

    void read_demands(const Section& section) {
        DemandSource demands;
        OptionReader reader;
        Command command = reader.command();
        demands.declare_matrix(command, "");
        read_flags(section, reader, {"scale", "size", "start", "stop"});
        const double scale = parse_real(section.text("scale").value_or("1")).value_or(0);
        if (!(scale > 0)) {
            section.fail("scale", "`scale` multiplies each demand, and takes a number above 0");
        }
        Demands matrix;
        section.blame("demands", [&] {
            matrix = demands.load_matrix(source_.topology().load_whole().graph,
                                         experiment_.plan->graph, source_.topology().options());
        });
        experiment_.inputs.push_back(demands.path());
        const Stream shape = shape_of(section);
        for (const auto& [from, to, rate] : matrix.list) {
            Stream flow = shape;
            flow.from = from.value;
            flow.to = to.value;
            flow.rate = scale * rate * matrix.unit.bits / 8 / flow.size;
            // Or all would send their first frame in the same nanosecond.
            flow.start +=
                std::min(lab::whole(1e9 * random_.fraction() / flow.rate), flow.stop - flow.start);
            add(section, flow);
        }
    }

private:
    Stream shape_of(const Section& section) const {
        constexpr std::int64_t least_size = 64;
        constexpr std::int64_t ethernet = 18;
        const std::int64_t most_size = experiment_.lab.state.options.mtu + ethernet;
        const std::int64_t size = parse_integer(section.text("size").value_or("1024")).value_or(0);
        if (size < least_size || size > most_size) {
            section.fail("size", fmt::format("`size` is a frame's bytes, from {} to {}", least_size,
                                             most_size));
        }
        // `lab up` needs no duration.
        const std::uint64_t end = experiment_.duration != 0 ? experiment_.duration : UINT64_MAX;
        Stream flow{.size = static_cast<std::uint32_t>(size),
                    .start = read_time(section, "start").value_or(0),
                    .stop = read_time(section, "stop").value_or(end)};
        if (flow.start >= end || flow.stop > end) {
            section.fail(flow.stop > end ? "stop" : "start",
                         fmt::format("this flow {} after the end, at {}; raise `duration`",
                                     flow.stop > end ? "stops" : "starts", delay_text(end / 1e9)));
        }
        if (flow.stop <= flow.start) {
            section.fail("stop", "this flow would send nothing; let `stop` come after `start`");
        }
        return flow;
    }

    static double frames_a_second(const Section& section, std::uint32_t size) {
        const std::string text = section.required("rate", "10000pps");
        const std::size_t unit = std::min(text.find_last_of("0123456789.") + 1, text.size());
        for (const auto& [name, factor] : {std::pair("pps", 1.0), {"kpps", 1e3}, {"mpps", 1e6}}) {
            const double number = parse_real(text.substr(0, unit)).value_or(0);
            if (lowercase(trimmed(text.substr(unit))) == name && number > 0) {
                return number * factor;
            }
        }
        const std::optional<Quantity> bits = parse_quantity(text);
        if (!bits || bits->measure != Measure::rate || !(bits->value > 0)) {
            section.fail("rate", fmt::format("a flow's `rate` is above 0 and has its unit, as in "
                                             "10000pps or 5Mbit; not '{}'",
                                             excerpt(text)));
        }
        return bits->value / 8 / size;
    }

    void add(const Section& section, Stream flow) {
        constexpr double fastest = 2e9;
        constexpr double slowest = 1e-9;
        constexpr std::size_t most_flows = 1 << 20;
        if (flow.rate > fastest) {
            section.fail("rate", "a flow sends at most 2000Mpps; lower its rate");
        }
        if (experiment_.flows.size() == most_flows) {
            section.fail("", fmt::format("a run has at most {} flows; give fewer", most_flows));
        }
        flow.rate = std::max(flow.rate, slowest);
        const Graph& graph = experiment_.plan->graph;
        const std::string usual = graph.name(Node(flow.from)) + " to " + graph.name(Node(flow.to));
        while (flow.name.empty() || !names_.insert(flow.name).second) {
            const std::size_t number = ++unnamed_[usual];
            flow.name = number == 1 ? usual : fmt::format("{} ({})", usual, number);
        }
        experiment_.flows.push_back(std::move(flow));
    }

    const LabIndex& index_;
    const PlanSource& source_;
    experiment::Experiment& experiment_;
    Random random_;
    std::set<std::string> names_;
    std::map<std::string, std::size_t> unnamed_;
};

}  // namespace

void read_flows(const LabIndex& index, const PlanSource& source,
                experiment::Experiment& experiment) {
    const experiment::Section& file = experiment.written;
    FlowReader reader(index, source, experiment);
    for (const experiment::Section& section : file.sections("flows")) {
        section.find("demands") != nullptr ? reader.read_demands(section)
                                           : reader.read_flow(section);
    }
    if (const experiment::Setting* demands = file.find("demands")) {
        file.text("demands");
        reader.read_demands({file.source, demands->line, {*demands}});
    }
}

}  // namespace waypost::cli
