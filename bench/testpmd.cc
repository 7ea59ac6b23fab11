#include "bench/testpmd.h"

#include <thread>

#include "bench/workload.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/pcap_file.h"

namespace waypost::bench {
namespace {

constexpr const char* prompt = "testpmd> ";

// Its best burst, and buffers that spread over the cache as the product's do.
std::vector<std::string> command(std::vector<std::string> words,
                                 const std::vector<std::string>& devices,
                                 const std::vector<std::string>& options) {
    words.insert(words.begin(), {"stdbuf", "-o0", "dpdk-testpmd", "--no-huge", "-m1024", "--no-pci",
                                 "--no-shconf", "--no-telemetry"});
    for (const std::string& device : devices) {
        words.insert(words.end(), {"--vdev", device});
    }
    words.insert(words.end(), {"--", "-i", "--no-flush-rx", "--no-mlockall",
                               "--total-num-mbufs=16383", "--mbuf-size=4096", "--burst=128"});
    words.insert(words.end(), options.begin(), options.end());
    return words;
}

std::vector<std::string> circle_devices(const std::string& frames, int ports) {
    std::vector<std::string> devices(2 * static_cast<std::size_t>(ports));
    for (int port = 0; port < ports; ++port) {
        devices[port] = memif(0, port);
        devices[ports + port] = fmt::format("net_pcap{},rx_pcap={}", port, frames);
    }
    return devices;
}

std::uint64_t sum_of(const std::string& text, const std::string& label) {
    std::uint64_t sum = 0;
    for (std::size_t at = text.find(label); at != std::string::npos;
         at = text.find(label, at + 1)) {
        sum += std::stoull(text.substr(at + label.size()));
    }
    return sum;
}

}  // namespace

std::string write_frames(const std::string& name, const std::vector<std::string>& frames) {
    std::string path = "/run/" + name + ".pcap";
    PcapFile file(path, {});
    for (const std::string& frame : frames) {
        wp_captured record{};
        record.length = frame.copy(reinterpret_cast<char*>(record.bytes), sizeof record.bytes);
        file.write(record);
    }
    return path;
}

std::string memif(int subject, int port) {
    return fmt::format("net_memif{},role={},socket=/run/memif-{}-{}", port,
                       port % 2 == 0 ? "server" : "client", subject, port / 2);
}

std::vector<std::string> shared_eal_options() {
    return {fmt::format("--lcores=0@{},1@{}", outer_cpus().first, outer_cpus().second),
            "--force-max-simd-bitwidth=512"};
}

Testpmd::Testpmd(const std::string& frames, int ports)
    : console_(shared_eal_options(), circle_devices(frames, ports), {"--port-topology=chained"}) {
    console_.ask("set fwd macswap");
    std::vector<std::string> memifs;
    std::vector<std::string> feeds;
    for (int port = 0; port < ports; ++port) {
        memifs.push_back(std::to_string(port));
        feeds.push_back(fmt::format("{},{}", ports + port, port));
    }
    // A memif takes frames only once its far end has been polled. Then each gets the file's.
    feeds.insert(feeds.begin(), joined(memifs, ","));
    for (const std::string& list : feeds) {
        console_.forward_briefly(list);
    }
    console_.ask("set portlist " + feeds.front());
}

TestpmdConsole::TestpmdConsole(std::vector<std::string> eal_options,
                               const std::vector<std::string>& devices,
                               const std::vector<std::string>& options)
    : child_(command(std::move(eal_options), devices, options)) {
    child_.read_through(prompt);
}

void TestpmdConsole::forward_briefly(const std::string& ports) {
    ask("set portlist " + ports);
    ask("start");
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    ask("stop");
}

double TestpmdConsole::run(std::chrono::milliseconds before, std::chrono::milliseconds timed) {
    ask("start");
    std::this_thread::sleep_for(before);
    const auto [first, start] = progress();
    std::this_thread::sleep_for(timed);
    const auto [last, end] = progress();
    const std::string summary = ask("stop");
    if (last == first || sum_of(summary, "TX-dropped:") != 0) {
        throw Failure("testpmd loses frames:\n{}", summary);
    }
    return static_cast<double>(last - first) / (end - start);
}

std::string TestpmdConsole::ask(const std::string& line) {
    child_.say(line);
    return child_.read_through(prompt);
}

// testpmd reads its counters just before it prints them, and then needs long to finish.
std::pair<std::uint64_t, double> TestpmdConsole::progress() {
    child_.say("show port stats all");
    const std::string first = child_.read_through("TX-errors");
    const double time = seconds_now();
    return {sum_of(first + child_.read_through(prompt), "TX-packets:"), time};
}

}  // namespace waypost::bench
