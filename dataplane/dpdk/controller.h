// Carries out the control plane's requests, each as a new snapshot for the workers.
#pragma once

#include <deque>

#include "dataplane/dpdk/worker.h"
#include "dataplane/messages.h"

namespace waypost::dpdk {

class Controller {
public:
    Controller(Published<Snapshot>& published, std::deque<Worker>& workers, Simd simd)
        : published_(published), workers_(workers), simd_(simd) {}

    // Returns the answer's body, or throws and changes nothing.
    std::string handle(const Message& message);
    // Takes up the addresses that workers heard, and asks for those still unknown.
    void learn_peers();
    // Returns the ring that the workers fill while capturing.
    rte_ring* set_capturing(bool capturing);

private:
    void set_link(Snapshot& next, std::uint32_t slot, const std::string& body) const;
    void install(Snapshot& next, std::uint8_t epoch, const std::string& body) const;
    std::vector<wp_counters> counters() const;
    void publish(Snapshot next);

    Published<Snapshot>& published_;
    std::deque<Worker>& workers_;
    Simd simd_;
    bool capturing_ = false;
};

}  // namespace waypost::dpdk
