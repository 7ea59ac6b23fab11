// The product's DPDK forwarder beside testpmd, on one core. Each subject has two memif ports that
// are wired to each other, so the same 64-byte frames circle through it with no generator to limit
// the rate. A third port reads them from a file at the start.
#include <fmt/core.h>

#include <csignal>
#include <deque>
#include <thread>

#include "bench/report.h"
#include "bench/testpmd.h"
#include "bench/workload.h"
#include "control/core/error.h"
#include "control/fabric/dataplane.h"
#include "control/fabric/forwarder.h"
#include "control/system/process.h"

namespace waypost::bench {
namespace {

using namespace std::chrono_literals;

// Fewer than a memif ring holds.
constexpr std::size_t frame_count = 512;
constexpr std::uint32_t hops = 8000;
constexpr std::uint32_t feed_slot = 3;

// Also ends a forwarder whose set-up was interrupted.
struct OwnForwarder : Forwarder {
    using Forwarder::Forwarder;
    OwnForwarder(const OwnForwarder&) = delete;
    ~OwnForwarder() { stop({*this}); }
};

class Product {
public:
    Product(int number, const Transit& transit, Simd simd, const std::filesystem::path& program)
        : forwarder_("/run", number),
          feed_("net_pcap0,rx_pcap=" + write_frames(transit.kind, transit.encoded(hops))) {
        forwarder_.start({.simd = simd_name(simd), .eal = shared_eal_options()}, program);
        forwarder_.await();
        dataplane_ = dpdk_dataplane({forwarder_.socket_path(), "the benchmark"});
        const NodeImage image{0, transit.image(1), empty_directory()};
        dataplane_->install(0, {&image, 1});
        for (const int side : {0, 1}) {
            dataplane_->set_link(
                {1U + side, plain_link(0, {}, broadcast_mac, 1500), 0, memif(number, side)});
        }
        std::this_thread::sleep_for(100ms);
    }

    // The forwarder stands still between its turns, so that turns can be short and close together.
    double run() {
        const Process process(forwarder_.process().value());
        process.signal(SIGCONT);
        for (int attempt = 0; attempt < 20; ++attempt) {
            if (progress().spent != fed_.spent || fed_.time == 0) {
                refill();
            }
            std::this_thread::sleep_for(warm_up);
            const Progress start = progress();
            std::this_thread::sleep_for(turn);
            const Progress end = progress();
            if (end.spent == fed_.spent) {
                process.signal(SIGSTOP);
                return static_cast<double>(end.sent[0] + end.sent[1] - start.sent[0] -
                                           start.sent[1]) /
                       (end.time - start.time);
            }
        }
        throw Failure("the frames keep ending before the clock stops; run on a quiet machine");
    }

    // Lets the frames run out. Each must have taken all its hops, half of them by each exit.
    void check() {
        Process(forwarder_.process().value()).signal(SIGCONT);
        const Progress after = await([&](const Progress& now) { return now.spent == now.fed; });
        for (const int exit : {0, 1}) {
            if (after.sent[exit] != after.fed / 2 * hops) {
                throw Failure("exit {} sent {} frames, and not {}", exit, after.sent[exit],
                              after.fed / 2 * hops);
            }
        }
    }

private:
    struct Progress {
        std::uint64_t sent[2];
        std::uint64_t spent;
        std::uint64_t fed;
        double time;
    };

    Progress progress() const {
        const std::vector<wp_counters> counters = dataplane_->counters(Words{1, 2, feed_slot});
        return {{counters[0].sent[0], counters[1].sent[0]},
                counters[0].drops[WP_DROP_HOP_LIMIT] + counters[1].drops[WP_DROP_HOP_LIMIT],
                counters[2].received[0],
                seconds_now()};
    }

    Progress await(const std::function<bool(const Progress&)>& condition) const {
        const double deadline = seconds_now() + 10;
        while (!condition(progress()) && seconds_now() < deadline) {
            std::this_thread::sleep_for(2ms);
        }
        return progress();
    }

    void refill() {
        check();
        fed_ = progress();
        dataplane_->set_link({feed_slot, plain_link(0, {}, broadcast_mac, 1500), 0, feed_});
        await([&](const Progress& now) { return now.fed == fed_.fed + frame_count; });
        dataplane_->remove_link(feed_slot);
    }

    OwnForwarder forwarder_;
    std::string feed_;
    std::unique_ptr<Dataplane> dataplane_;
    Progress fed_{};  // just before the frames that now circle came in
};

}  // namespace

void run_dpdk(Report& report, bool quick) {
    isolate();
    std::deque<Product> products;
    const auto product = [&](const std::string& name, const Transit& transit, Simd simd,
                             const std::filesystem::path& program) {
        return Subject(name, [&made = products.emplace_back(products.size() + 1, transit, simd,
                                                            program)] { return made.run(); });
    };
    std::optional<Testpmd> testpmd;
    Subject plain;
    for (const std::string& kind : table_kinds) {
        const Transit transit(kind, frame_count);
        std::vector<Subject> subjects;
        for (const auto& [name, simd] : simd_subjects()) {
            if (subjects.empty() || simd != Simd::portable) {
                subjects.push_back(product(name, transit, simd, forwarder_program()));
            }
        }
        if (kind == "interval") {
            plain = {"waypost-interval", subjects.front().second};
            const auto on_fib = std::filesystem::read_symlink("/proc/self/exe")
                                    .replace_filename("waypost-dpdk-fib");
            subjects.emplace_back(
                "testpmd", [&peer = testpmd.emplace(write_frames("peer", transit.encoded(hops)))] {
                    return peer.run();
                });
            subjects.push_back(product("rte_fib", transit, choose_simd(), on_fib));
        } else {
            subjects.push_back(plain);
        }
        Case measured{kind, "Mpps", 1e6, {}, transit.description()};
        take_turns(measured, subjects, quick ? 41 : 201);
        for (Product& each : products) {
            each.check();
        }
        report.add(measured);
        testpmd.reset();
        // Only the first forwarder is needed again.
        while (products.size() > 1) {
            products.pop_back();
        }
    }
}

}  // namespace waypost::bench
