#include "control/system/machine.h"

#include <fstream>

#include "control/core/parallel.h"
#include "control/core/text.h"

namespace waypost {

std::string system_value(const std::filesystem::path& path) {
    std::ifstream file(path);
    std::string line;
    std::getline(file, line);
    return line;
}

std::string describe_machine() {
    std::ifstream facts("/proc/cpuinfo");
    std::string line;
    while (std::getline(facts, line) && !line.starts_with("model name")) {
    }
    const std::string processor(trimmed(std::string_view(line).substr(line.find(':') + 1)));
    return processor + ", " + counted(worker_count(), "core") + ", Linux " +
           system_value("/proc/sys/kernel/osrelease");
}

}  // namespace waypost
