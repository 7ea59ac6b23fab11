// The product's DPDK forwarder beside testpmd, on one core. Each subject has two memif ports that
// are wired to each other, so the same 64-byte frames circle through it with no generator to limit
// the rate. A third port reads them from a file at the start.
#include <fmt/core.h>

#include <deque>
#include <thread>

#include "bench/child.h"
#include "bench/report.h"
#include "bench/workload.h"
#include "control/core/error.h"
#include "control/fabric/dataplane.h"
#include "control/fabric/forwarder.h"
#include "control/fabric/pcap_file.h"

namespace waypost::bench {
namespace {

using namespace std::chrono_literals;

// Fewer than a memif ring holds.
constexpr std::size_t frame_count = 512;
constexpr std::uint32_t hops = 8000;
constexpr std::uint32_t feed_slot = 3;

std::string write_frames(const Transit& transit) {
    const std::string path = "/run/" + transit.kind + ".pcap";
    PcapFile file(path);
    for (Frame frame : transit.frames) {
        frame.hop_limit = hops;
        wp_captured record{};
        record.length =
            encode_frame(frame).copy(reinterpret_cast<char*>(record.bytes), sizeof record.bytes);
        file.write(record);
    }
    return path;
}

std::string memif(int subject, int side) {
    return fmt::format("net_memif{},role={},socket=/run/memif-{}", side,
                       side == 0 ? "server" : "client", subject);
}

// The last CPU forwards.
std::vector<std::string> shared_eal_options() {
    return {fmt::format("--lcores=0@{},1@{}", outer_cpus().first, outer_cpus().second),
            "--force-max-simd-bitwidth=512"};
}

class Product {
public:
    Product(int number, const Transit& transit, Simd simd, const std::filesystem::path& program)
        : forwarder_("/run", number), feed_("net_pcap0,rx_pcap=" + write_frames(transit)) {
        // It sleeps while the others take their turns, and never while frames circle.
        forwarder_.start({.simd = simd_name(simd), .eal = shared_eal_options()}, program);
        forwarder_.await();
        dataplane_ = dpdk_dataplane(forwarder_.socket_path(), "the benchmark");
        const NodeImage image{0, transit.image(1), std::make_shared<Words>(Words{0, 1, 0})};
        dataplane_->install(0, {&image, 1});
        for (const int side : {0, 1}) {
            dataplane_->set_link(
                {1U + side, plain_link(0, {}, broadcast_mac, 1500), 0, memif(number, side)});
        }
        std::this_thread::sleep_for(100ms);
    }
    ~Product() { Forwarder::stop({forwarder_}); }

    double run() {
        const Progress before = progress();
        dataplane_->set_link({feed_slot, plain_link(0, {}, broadcast_mac, 1500), 0, feed_});
        Progress start = before;
        while (start.fed < before.fed + frame_count && start.time < before.time + 10) {
            std::this_thread::sleep_for(2ms);
            start = progress();
        }
        dataplane_->remove_link(feed_slot);
        start = progress();
        std::this_thread::sleep_for(25ms);
        const Progress end = progress();
        Progress after = end;
        while (after.spent < before.spent + frame_count && after.time < start.time + 10) {
            std::this_thread::sleep_for(10ms);
            after = progress();
        }
        // Every frame must have taken all its hops, half of them by each exit.
        for (const int exit : {0, 1}) {
            if (after.sent[exit] - before.sent[exit] != frame_count / 2 * hops) {
                throw Failure("exit {} sent {} frames, and not {}", exit,
                              after.sent[exit] - before.sent[exit], frame_count / 2 * hops);
            }
        }
        if (end.spent != before.spent) {
            throw Failure("the frames ended before the clock stopped; run on a quiet machine");
        }
        return static_cast<double>(end.sent[0] + end.sent[1] - start.sent[0] - start.sent[1]) /
               (end.time - start.time);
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

    Forwarder forwarder_;
    std::string feed_;
    std::unique_ptr<Dataplane> dataplane_;
};

class Testpmd {
public:
    explicit Testpmd(const Transit& transit) : child_(command(write_frames(transit))) {
        child_.read_through(prompt);
        ask("set fwd macswap");
        // A memif takes frames only once its far end has been polled. Then each gets the file's.
        for (const std::string ports : {"0,1", "2,0", "3,1"}) {
            ask("set portlist " + ports);
            ask("start");
            std::this_thread::sleep_for(100ms);
            ask("stop");
        }
        ask("set portlist 0,1");
    }
    ~Testpmd() { child_.say("quit"); }

    double run() {
        ask("start");
        std::this_thread::sleep_for(5ms);
        const auto [first, start] = progress();
        std::this_thread::sleep_for(25ms);
        const auto [last, end] = progress();
        const std::string summary = ask("stop");
        if (last == first || sum_of(summary, "TX-dropped:") != 0) {
            throw Failure("testpmd loses frames:\n{}", summary);
        }
        return static_cast<double>(last - first) / (end - start);
    }

private:
    static constexpr const char* prompt = "testpmd> ";

    static std::vector<std::string> command(const std::string& frames) {
        std::vector<std::string> words = shared_eal_options();
        words.insert(words.begin(), {"stdbuf", "-o0", "dpdk-testpmd", "--no-huge", "-m1024",
                                     "--no-pci", "--no-shconf", "--no-telemetry"});
        words.insert(
            words.end(),
            {"--vdev", memif(0, 0), "--vdev", memif(0, 1), "--vdev", "net_pcap0,rx_pcap=" + frames,
             "--vdev", "net_pcap1,rx_pcap=" + frames, "--", "-i", "--no-flush-rx", "--no-mlockall",
             "--port-topology=chained", "--total-num-mbufs=16383", "--burst=32"});
        return words;
    }

    static std::uint64_t sum_of(const std::string& text, const std::string& label) {
        std::uint64_t sum = 0;
        for (std::size_t at = text.find(label); at != std::string::npos;
             at = text.find(label, at + 1)) {
            sum += std::stoull(text.substr(at + label.size()));
        }
        return sum;
    }

    std::string ask(const std::string& line) {
        child_.say(line);
        return child_.read_through(prompt);
    }

    // testpmd reads its counters just before it prints them, and then needs long to finish.
    std::pair<std::uint64_t, double> progress() {
        child_.say("show port stats all");
        const std::string first = child_.read_through("TX-errors");
        const double time = seconds_now();
        return {sum_of(first + child_.read_through(prompt), "TX-packets:"), time};
    }

    Child child_;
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
            subjects.emplace_back("testpmd",
                                  [&peer = testpmd.emplace(transit)] { return peer.run(); });
            subjects.push_back(product("rte_fib", transit, choose_simd(), on_fib));
        } else {
            subjects.push_back(plain);
        }
        Case measured{kind, "Mpps", 1e6, {}, transit.description()};
        take_turns(measured, subjects, quick ? 7 : 31);
        report.add(measured);
        testpmd.reset();
        // Only the first forwarder is needed again.
        while (products.size() > 1) {
            products.pop_back();
        }
    }
}

}  // namespace waypost::bench
