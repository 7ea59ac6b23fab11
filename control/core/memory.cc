#include "control/core/memory.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <vector>

namespace waypost {
namespace {

// Those of this process's control group and of all above it, and that of cgroup version 1.
std::vector<std::filesystem::path> limit_files() {
    std::filesystem::path group = "/sys/fs/cgroup";
    std::vector files = {group / "memory/memory.limit_in_bytes", group / "memory.max"};
    std::ifstream memberships("/proc/self/cgroup");
    for (std::string line; std::getline(memberships, line);) {
        for (const auto& part :
             std::filesystem::path(line.starts_with("0::/") ? line.substr(4) : "")) {
            group /= part;
            files.push_back(group / "memory.max");
        }
    }
    return files;
}

double machine_limit() {
    double limit =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    for (const std::filesystem::path& path : limit_files()) {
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
