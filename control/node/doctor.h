// What this machine can run, and how to mend what it cannot. It changes nothing: its trials run in
// a namespace of their own.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace waypost::node {

enum class Need {
    labs,
    dpdk_labs,
    labs_without_root,
    nics,  // only DPDK on PCI devices needs these, and a failure is only advice
};

struct Finding {
    std::string subject;
    Need need;
    bool good;
    std::string detail;
    std::vector<std::string> cure;
};

std::vector<Finding> examine();

// The commands that give DPDK the PCI device in this folder of sysfs.
std::vector<std::string> commands_to_bind(const std::filesystem::path& device, bool has_iommu);

}  // namespace waypost::node
