// A value that workers read without locks while one thread replaces it, by DPDK's RCU.
#pragma once

#include <rte_rcu_qsbr.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <memory>
#include <thread>

namespace waypost::dpdk {

template <typename Value>
class Published {
public:
    // Every reader must keep calling read() until it calls leave().
    explicit Published(unsigned readers, Value first = {})
        : rcu_(static_cast<rte_rcu_qsbr*>(
                   std::aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(readers))),
               std::free),
          owned_(std::make_unique<Value>(std::move(first))),
          current_(owned_.get()) {
        rte_rcu_qsbr_init(rcu_.get(), readers);
        for (unsigned reader = 0; reader < readers; ++reader) {
            rte_rcu_qsbr_thread_register(rcu_.get(), reader);
            rte_rcu_qsbr_thread_online(rcu_.get(), reader);
        }
    }

    // What this reader read before may now be freed.
    const Value& read(unsigned reader) {
        rte_rcu_qsbr_quiescent(rcu_.get(), reader);
        return *current_.load(std::memory_order_acquire);
    }

    void leave(unsigned reader) { rte_rcu_qsbr_thread_offline(rcu_.get(), reader); }

    // For the one writer.
    const Value& latest() const { return *owned_; }

    // Returns once no reader holds the old value, which is then destroyed.
    void replace(Value value) {
        auto replacement = std::make_unique<Value>(std::move(value));
        current_.store(replacement.get(), std::memory_order_release);
        const std::uint64_t token = rte_rcu_qsbr_start(rcu_.get());
        // DPDK's own wait spins, which would starve the readers on a shared core.
        while (rte_rcu_qsbr_check(rcu_.get(), token, false) == 0) {
            std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
        owned_ = std::move(replacement);
    }

private:
    std::unique_ptr<rte_rcu_qsbr, void (*)(void*)> rcu_;
    std::unique_ptr<Value> owned_;
    std::atomic<const Value*> current_;
};

}  // namespace waypost::dpdk
