#include "control/node/epoch_file.h"

#include <filesystem>
#include <sstream>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/plan/plan_file.h"

namespace waypost::node {
namespace {

// FNV-1a, which unlike std::hash is the same in every build.
std::string fingerprint_of(const Plan& plan) {
    std::uint64_t hash = 0xCBF29CE484222325;
    for (const unsigned char byte : plan_to_binary(plan)) {
        hash = (hash ^ byte) * 0x100000001B3;
    }
    return fmt::format("{:016x}", hash);
}

}  // namespace

std::uint8_t recall_epoch(const std::string& path, const Plan& plan) {
    if (!std::filesystem::exists(path)) {
        return 0;
    }
    std::istringstream words(read_file(path));
    std::string number;
    std::string fingerprint;
    words >> number >> fingerprint;
    const std::int64_t epoch = parse_integer(number).value_or(-1);
    if (epoch < 0 || epoch > UINT8_MAX) {
        throw InputError(
            "{} holds no epoch; write the other nodes' epoch there, a number from 0 to 255", path);
    }
    return epoch + (fingerprint.empty() || fingerprint == fingerprint_of(plan) ? 0 : 1);
}

void record_epoch(const std::string& path, std::uint8_t epoch, const Plan& plan) {
    if (!path.empty()) {
        write_atomically(path, fmt::format("{} {}\n", epoch, fingerprint_of(plan)));
    }
}

}  // namespace waypost::node
