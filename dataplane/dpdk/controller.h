// Carries out the control plane's requests. A change is a new snapshot for the workers.
#pragma once

#include <deque>
#include <set>

#include "dataplane/dpdk/worker.h"

namespace waypost::dpdk {

class Controller {
public:
    Controller(std::deque<Worker>& workers, Simd simd) : workers_(workers), simd_(simd) {}
    // The workers must let go of the devices before those close.
    ~Controller();

    // Returns the answer's body, or throws and changes nothing.
    std::string handle(const Message& message);

    // Takes up the addresses that the workers heard, and hands on their other notices.
    void collect(const std::function<void(const Notice&, std::string_view bytes)>& take);
    // Returns false if no neighbor's address is still to be asked for.
    bool ask_for_neighbors();
    void set_captured(const std::set<std::uint32_t>& hosts);
    void count_missed_capture(std::uint32_t slot, std::uint64_t frames);
    void inject(std::string_view frames, std::uint32_t caller);
    void stop_trial();

private:
    void change(const std::function<void(Snapshot&)>& edit);
    void set_links(Snapshot& next, const Message& message);
    void attach(Snapshot& next, LinkEnd& end, std::uint32_t slot, const std::string& device) const;
    std::string counters(const Words& slots);
    std::uint64_t count_held(const std::function<bool(const rte_mbuf*)>& test);
    void load_traffic(const Message& message);
    TrialResult trial_result();

    std::deque<Worker>& workers_;
    Simd simd_;
    std::unique_ptr<Snapshot> snapshot_ = std::make_unique<Snapshot>();
    std::set<std::uint32_t> captured_;
    std::shared_ptr<const Workload> workload_;
    std::uint32_t trial_ = 0;
    std::string notices_;
};

}  // namespace waypost::dpdk
