// The benchmark suites. docs/performance.md gives the method of each.
#include <cstdio>
#include <set>

#include "bench/report.h"
#include "control/system/process.h"

int main(int argc, char** argv) {
    using namespace waypost::bench;
    const std::map<std::string, void (*)(Report&, bool)> suites = {
        {"lookup", run_lookup}, {"xdp", run_xdp},         {"dpdk", run_dpdk},
        {"lab", run_lab},       {"control", run_control}, {"network", run_network},
    };
    std::set<std::string> words(argv + 1, argv + argc);
    const bool quick = words.erase("--quick") > 0;
    const bool json = words.erase("--json") > 0;
    if (words.size() != 1 || !suites.contains(*words.begin())) {
        std::fputs("usage: ./run bench (lookup|xdp|dpdk|network|lab|control) [--quick] [--json]\n",
                   stderr);
        return 2;
    }
    try {
        waypost::catch_interruptions();
        Report report(*words.begin(), json);
        suites.at (*words.begin())(report, quick);
        report.finish();
    } catch (const std::exception& error) {
        std::fprintf(stderr, "bench: %s\n", error.what());
        return 1;
    }
    return 0;
}
