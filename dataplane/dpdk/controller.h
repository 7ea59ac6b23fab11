// Carries out the control plane's requests. A change is a new snapshot for the workers, unless
// it is only to the conditions on links in memory.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "dataplane/dpdk/traffic.h"

namespace waypost::dpdk {

class Controller {
public:
    Controller(std::deque<Worker>& workers, Simd simd)
        : traffic(workers, simd), workers_(workers), simd_(simd) {}
    // The workers must let go of the devices before those close.
    ~Controller();

    // Returns the answer's body, or throws and changes nothing.
    std::string handle(const Message& message);

    // Takes up the addresses that the workers heard, and hands on their other notices.
    void collect(const std::function<void(const Notice&, std::string_view bytes)>& take);
    // Asks for those that are due. Returns false if no link has a neighbor to be asked for.
    bool ask_for_neighbors();
    void set_captured(const std::set<std::uint32_t>& hosts);
    void count_missed_capture(std::uint32_t slot, std::uint64_t frames);
    void inject(std::string_view frames, std::uint32_t caller);

    Traffic traffic;

private:
    void change(const std::function<void(Snapshot&)>& edit);
    void set_links(const Message& message);
    void set_failed(std::uint32_t slot, bool failed);
    bool changes_only_conditions(const LinkRequest& request) const;
    void set_end(Snapshot& next, const LinkRequest& request, std::string_view device) const;
    void attach(Snapshot& next, LinkEnd& end, std::uint32_t slot, const std::string& device) const;
    std::string counters(const Words& slots);
    std::uint64_t count_held(const std::function<bool(const Descriptor&)>& test);

    std::deque<Worker>& workers_;
    Simd simd_;
    std::unique_ptr<Snapshot> snapshot_ = std::make_unique<Snapshot>();
    std::deque<SharedQueue> queues_;  // by slot, if there are several workers
    std::set<std::uint32_t> captured_;
    std::string notices_;
    std::map<std::pair<std::string, std::uint32_t>, std::uint64_t> asked_at_;  // by device and IP
};

}  // namespace waypost::dpdk
