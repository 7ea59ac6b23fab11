#include "control/core/memory.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>

namespace waypost {

double group_memory_limit(const std::string& mount, const std::string& memberships) {
    double limit = std::numeric_limits<double>::infinity();
    const auto descend = [&](std::filesystem::path group, const std::filesystem::path& path,
                             const char* file) {
        for (const std::filesystem::path& part : path) {
            group /= part.relative_path();
            if (double bytes = 0; std::ifstream(group / file) >> bytes) {
                limit = std::min(limit, bytes);
            }
        }
    };
    // A line is "number:controllers:path". Version 2 names no controllers.
    std::string path_v1 = "/";
    std::string path_v2 = "/";
    std::ifstream lines(memberships);
    for (std::string line; std::getline(lines, line);) {
        const std::string rest = line.substr(line.find(':') + 1);
        if (rest.starts_with(":/") || rest.starts_with("memory:/")) {
            (rest.starts_with(':') ? path_v2 : path_v1) = rest.substr(rest.find('/'));
        }
    }
    descend(mount + "/memory", path_v1, "memory.limit_in_bytes");
    descend(mount, path_v2, "memory.max");
    return limit;
}

double memory_limit() {
    static const double of_machine = std::min(
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
        group_memory_limit("/sys/fs/cgroup", "/proc/self/cgroup"));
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
