#include "control/core/memory.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace waypost {
namespace {

double machine_limit() {
    double limit =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    for (const char* path :
         {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
        double bytes = 0;
        if (std::ifstream(path) >> bytes) {
            limit = std::min(limit, bytes);
        }
    }
    return limit;
}

}  // namespace

double memory_limit() {
    static const double of_machine = machine_limit();
    double limit = of_machine;
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit of_process{};
        if (getrlimit(resource, &of_process) == 0) {
            limit = std::min(limit, static_cast<double>(of_process.rlim_cur));
        }
    }
    return limit;
}

std::string memory_shortage(double bytes) {
    constexpr double gibibyte = 1 << 30;
    // The rest is left for the program itself and for what the estimate overlooks.
    if (bytes <= 0.8 * memory_limit()) {
        return "";
    }
    return fmt::format("needs about {:.1f} GiB of memory, and the limit here is {:.1f} GiB",
                       bytes / 0.8 / gibibyte, memory_limit() / gibibyte);
}

}  // namespace waypost
