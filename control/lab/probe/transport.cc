#include "control/lab/probe/transport.h"

#include <algorithm>
#include <deque>
#include <random>

#include "control/core/error.h"
#include "control/lab/layout.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/wiring.h"
#include "control/plan/frame.h"
#include "control/system/advice.h"

namespace waypost::lab {
namespace {

class LabTransport final : public Transport {
public:
    LabTransport(const std::string& name, const Graph& graph)
        : lab_(Lab::open(name, Access::read)) {
        State wanted = lab_.state;
        lay_out(wanted, graph);
        if (wanted.members.size() + wanted.wires.size() >
            lab_.state.members.size() + lab_.state.wires.size()) {
            throw InputError("the lab '{}' lacks nodes or links of this plan; run {} first", name,
                             own_advice("apply PLAN"));
        }
        for (const auto& ends : ends_of(lab_, graph)) {
            Words slots;
            for (const WireEnd* end : ends) {
                slots.push_back(lab_.slot(*end));
            }
            slots_.push_back(slots);
        }
        hosts_ = hosts_of(lab_.state, graph);
        std::vector<const Member*> members;
        for (const Node node : graph.nodes()) {
            nodes_[hosts_[node]] = node;
            members.push_back(&lab_.member(hosts_[node]));
        }
        frames_ = wiring_of(lab_)->frames(members);
    }

    void send(Node from, Port port, std::string_view bytes) override {
        waiting_.emplace_back(from, encode_frame({.kind = WP_KIND_NEIGHBOR,
                                                  .words = {slots_[from][port.value - 1]},
                                                  .payload = std::string(bytes),
                                                  .hop_limit = 1,
                                                  .flow = run_}));
    }

    std::optional<Arrival> receive() override {
        // Fewer than a queue holds are under way, so a sound link loses none.
        for (; !waiting_.empty() && under_way_ < window_; ++under_way_) {
            frames_->send(hosts_[waiting_.front().first], waiting_.front().second);
            waiting_.pop_front();
        }
        while (under_way_ > 0) {
            const auto arrival = frames_->receive(patience_);
            if (!arrival) {
                throw Failure(
                    "the lab lost {} message(s), and the protocols need sound links; see {}",
                    under_way_, own_advice("stats"));
            }
            const std::optional<Frame> frame = decode_frame(arrival->bytes);
            if (!frame || frame->kind != WP_KIND_NEIGHBOR || frame->flow != run_) {
                continue;
            }
            const Node node = nodes_.at(arrival->host);
            const auto slot = std::ranges::find(slots_[node], frame->words[0]);
            if (slot != slots_[node].end()) {
                --under_way_;
                return Arrival{node, Port(slot - slots_[node].begin() + 1), frame->payload};
            }
        }
        return std::nullopt;
    }

private:
    Lab lab_;
    NodeMap<Words> slots_;
    NodeMap<std::uint32_t> hosts_;
    std::map<std::uint32_t, Node> nodes_;
    std::unique_ptr<HostFrames> frames_;
    const std::size_t window_ = longest_window(lab_.state);
    const int patience_ = 3000 + static_cast<int>(longest_stay(lab_.state) / 1'000'000);
    std::deque<std::pair<Node, std::string>> waiting_;
    std::size_t under_way_ = 0;
    std::uint16_t run_ = std::random_device()();  // tells our frames from those of another run
};

}  // namespace

std::unique_ptr<Transport> lab_transport(const std::string& name, const Graph& graph) {
    return std::make_unique<LabTransport>(name, graph);
}

}  // namespace waypost::lab
