// Facts about this machine.
#pragma once

#include <filesystem>
#include <string>

namespace waypost {

// The first line of a file under /proc or /sys, or "".
std::string system_value(const std::filesystem::path& path);

// Processor, cores and kernel: what a measured figure must be read with.
std::string describe_machine();

}  // namespace waypost
