#include "control/protocols/simulator.h"

namespace waypost {

void Simulator::send(Node from, Port port, std::string_view bytes) {
    const Link& link = graph_.link(from, port);
    const auto [queue, was_idle] = queues_.try_emplace({link.to, link.back});
    queue->second.emplace_back(bytes);
    if (was_idle) {
        busy_.push_back(queue->first);
    }
}

std::optional<Arrival> Simulator::receive() {
    if (busy_.empty()) {
        return std::nullopt;
    }
    std::swap(busy_[random_.below(busy_.size())], busy_.back());
    const auto queue = queues_.find(busy_.back());
    Arrival arrival{queue->first.first, queue->first.second, std::move(queue->second.front())};
    queue->second.pop_front();
    if (queue->second.empty()) {
        queues_.erase(queue);
        busy_.pop_back();
    }
    return arrival;
}

}  // namespace waypost
