#include "control/lab/transport.h"

#include <algorithm>
#include <deque>
#include <random>

#include "control/core/error.h"
#include "control/fabric/frame_sockets.h"
#include "control/fabric/host.h"
#include "control/lab/layout.h"
#include "control/lab/tables.h"
#include "control/system/namespaces.h"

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
            throw InputError(
                "the lab '{}' lacks nodes or links of this plan; run `waypost lab apply` first",
                name);
        }
        for (const auto& ends : ends_of(lab_.state, graph)) {
            Words slots;
            for (const WireEnd* end : ends) {
                slots.push_back(lab_.slot(*end));
            }
            slots_.push_back(slots);
        }
        for (const std::uint32_t host : hosts_of(lab_.state, graph)) {
            const InNamespace there(lab_.namespace_of(host));
            sockets_.add(host_interface);
        }
    }

    void send(Node from, Port port, std::string_view bytes) override {
        waiting_.emplace_back(from, encode_frame({.kind = WP_KIND_NEIGHBOR,
                                                  .words = {slots_[from][port.value - 1]},
                                                  .payload = std::string(bytes),
                                                  .hop_limit = 1,
                                                  .flow = run_}));
    }

    std::optional<Arrival> receive() override {
        // Fewer than a veth's queue holds are under way, so a sound link loses none.
        constexpr std::size_t window = 128;
        constexpr int patience = 3000;
        for (; !waiting_.empty() && under_way_ < window; ++under_way_) {
            sockets_.send(waiting_.front().first.value, waiting_.front().second);
            waiting_.pop_front();
        }
        while (under_way_ > 0) {
            const auto arrival = sockets_.receive(patience);
            if (!arrival) {
                throw Failure(
                    "the lab lost {} message(s), and the protocols need sound links; see "
                    "`waypost lab stats`",
                    under_way_);
            }
            const Words& slots = slots_[Node(arrival->socket)];
            const auto slot = std::find(slots.begin(), slots.end(), arrival->frame.words[0]);
            if (arrival->frame.kind == WP_KIND_NEIGHBOR && arrival->frame.flow == run_ &&
                slot != slots.end()) {
                --under_way_;
                return Arrival{Node(arrival->socket), Port(slot - slots.begin() + 1),
                               arrival->frame.payload};
            }
        }
        return std::nullopt;
    }

private:
    Lab lab_;
    NodeMap<Words> slots_;
    FrameSockets sockets_;
    std::deque<std::pair<Node, std::string>> waiting_;
    std::size_t under_way_ = 0;
    std::uint16_t run_ = std::random_device()();  // tells our frames from those of another run
};

}  // namespace

std::unique_ptr<Transport> lab_transport(const std::string& name, const Graph& graph) {
    return std::make_unique<LabTransport>(name, graph);
}

}  // namespace waypost::lab
