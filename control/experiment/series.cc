#include "control/experiment/series.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "control/report/layout.h"

namespace waypost::experiment {
namespace {

using Picture = nlohmann::ordered_json;

constexpr std::size_t most_drawn_flows = 200;
constexpr std::size_t most_drawn_links = 600;

// A short text in the page.
double with_five_digits(double value) {
    const double scale = std::pow(10, 4 - std::floor(std::log10(std::abs(value))));
    return value == 0 ? 0 : std::round(value * scale) / scale;
}

}  // namespace

void Series::Bin::add(const Bin& more) {
    bytes += more.bytes;
    frames += more.frames;
    lost += more.lost;
    amount += more.amount;
}

Series::Series(const Experiment& experiment)
    : experiment_(experiment),
      most_bins_(experiment.flows.size() <= 50     ? 1000
                 : experiment.flows.size() <= 5000 ? 250
                                                   : 50),
      width_(experiment.sample * (1 + experiment.duration / experiment.sample / most_bins_)),
      flows_(std::min(experiment.flows.size(), most_drawn_flows)) {}

void Series::begin(const play::Sample& sample) {
    const auto halve = [](Bins& bins) {
        Bins halved((bins.size() + 1) / 2);
        for (std::size_t place = 0; place < bins.size(); ++place) {
            halved[place / 2].add(bins[place]);
        }
        bins = std::move(halved);
    };
    // The last frames may be under way for much longer than the flows have sent.
    for (sample_ = sample; sample.start / width_ >= 2 * most_bins_; width_ *= 2) {
        halve(times_);
        halve(all_flows_);
        std::ranges::for_each(flows_, halve);
        for (auto& [ends, bins] : links_) {
            halve(bins);
        }
    }
    bin_ = sample.start / width_;
    put(times_, {.amount = static_cast<double>(sample.length)});
}

void Series::put(Bins& bins, const Bin& more) const {
    bins.resize(bin_ + 1);
    bins.back().add(more);
}

void Series::add(const play::FlowSample& flow) {
    const Bin more{1.0 * flow.bytes, 1.0 * flow.received, 1.0 * flow.lost, flow.delays};
    put(all_flows_, more);
    if (flow.flow < flows_.size()) {
        put(flows_[flow.flow], more);
    }
}

void Series::add(std::uint32_t from, std::uint32_t to, const play::LinkSample& link, double load) {
    links_by_slot_.resize(std::max<std::size_t>(links_by_slot_.size(), link.slot + 1));
    Bins*& bins = links_by_slot_[link.slot];
    bins = bins != nullptr ? bins : &links_[{from, to}];
    put(*bins, {1.0 * link.bytes, 1.0 * link.frames, 1.0 * link.dropped, load * sample_.length});
}

Picture Series::columns_of(Bins bins, bool of_flow) const {
    bins.resize(times_.size());
    Picture rates = Picture::array();
    Picture losses = Picture::array();
    Picture amounts = Picture::array();
    for (const Bin& bin : bins) {
        const double time = times_[rates.size()].amount;
        rates.push_back(with_five_digits(8e3 * bin.bytes / time));
        losses.push_back(static_cast<std::uint64_t>(bin.lost));
        amounts.push_back(!of_flow ? Picture(with_five_digits(bin.amount / time))
                          : bin.frames > 0
                              ? Picture(with_five_digits(bin.amount / bin.frames / 1e6))
                              : Picture());
    }
    return {{"mbit", rates}, {"lost", losses}, {of_flow ? "delay" : "load", amounts}};
}

// All, or else those that have dropped or carried the most.
std::vector<Series::Ends> Series::drawn_links() const {
    std::vector<Ends> drawn;
    if (const auto& wires = experiment_.lab.state.wires; wires.size() <= most_drawn_links) {
        for (const lab::Wire& wire : wires) {
            drawn.emplace_back(wire.ends[0].host, wire.ends[1].host);
        }
        return drawn;
    }
    std::map<Ends, Bin> totals;
    for (const auto& [ends, bins] : links_) {
        Bin& total = totals[std::minmax(ends.first, ends.second)];
        std::ranges::for_each(bins, [&](const Bin& bin) { total.add(bin); });
    }
    for (const auto& [ends, total] : totals) {
        drawn.push_back(ends);
    }
    std::ranges::stable_sort(drawn, std::greater(), [&](const Ends& ends) {
        return std::pair(totals[ends].lost, totals[ends].bytes);
    });
    drawn.resize(std::min(drawn.size(), most_drawn_links / 2));
    return drawn;
}

Picture Series::picture() const {
    std::map<Ends, Picture> cuts;  // when each goes down or comes up
    for (const Event& event : experiment_.events) {
        if (event.kind == Event::Kind::down || event.kind == Event::Kind::up) {
            cuts[{event.wire.ends[0].host, event.wire.ends[1].host}].push_back(
                {static_cast<double>(event.time) / 1e9, event.wire.down});
        }
    }
    // A lab's first hosts are its plan's nodes, in their order.
    const Graph& whole = experiment_.plan->graph;
    Graph graph;
    std::map<std::uint32_t, Node> nodes;
    const auto node_of = [&](std::uint32_t host) {
        const auto [known, fresh] = nodes.try_emplace(host);
        return fresh ? known->second = graph.add_node(whole.identity(Node(host))) : known->second;
    };
    Picture links = Picture::array();
    for (const Ends& ends : drawn_links()) {
        const Node one = node_of(ends.first);
        const Node other = node_of(ends.second);
        graph.add_link(one, other);
        Picture ways = Picture::array();
        for (const Ends& way : {ends, Ends(ends.second, ends.first)}) {
            ways.push_back(links_.contains(way) ? columns_of(links_.at(way), false) : Picture());
        }
        links.push_back({{"ends", {one.value, other.value}}, {"ways", ways}, {"cuts", cuts[ends]}});
    }
    Picture places = Picture::array();
    for (const Position& place : graph.size() > 0 ? lay_out(graph) : NodeMap<Position>()) {
        places.push_back(
            {{"name", graph.name(Node(places.size()))}, {"x", place.x}, {"y", place.y}});
    }
    Picture flows = Picture::array();
    for (const Bins& bins : flows_) {
        flows.push_back(columns_of(bins, true));
    }
    return {{"bin_s", static_cast<double>(width_) / 1e9},
            {"bins", times_.size()},
            {"nodes", places},
            {"links", links},
            {"flows", flows},
            {"all_flows", columns_of(all_flows_, true)}};
}

}  // namespace waypost::experiment
