#include "control/plan/plan_file.h"

#include "control/core/decode.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/core/unpack.h"

namespace waypost {

std::uint32_t version_needed(const Plan& plan) {
    if (plan.is_protected()) {
        return 3;
    }
    return plan.graph.link_attributes().measured.empty() && !plan.graph.is_drawing() ? 1 : 2;
}

void require_known_version(std::uint64_t version) {
    if (version > plan_format_version) {
        throw InputError(
            "the plan has format version {}, which is newer than this program's {}; upgrade "
            "Waypost, or make the plan again",
            version, plan_format_version);
    }
    if (version == 0) {
        throw InputError("the plan has format version 0, but versions start at 1");
    }
}

void save_plan(const Plan& plan, const std::string& path) {
    const std::string bytes =
        lowercase(path).ends_with(".json") ? plan_to_json(plan) : plan_to_binary(plan);
    if (bytes.size() > max_file_bytes) {
        throw InputError(
            "the plan takes {} MiB, and only {} MiB can be read back; use a more compact scheme",
            bytes.size() >> 20, max_file_bytes >> 20);
    }
    write_atomically(path, bytes);
}

Plan read_plan(const std::string& path) {
    return parse_plan(unpack(read_file(path), file_title(path)), file_title(path));
}

bool looks_like_plan(std::string_view bytes) {
    if (is_binary_plan(bytes)) {
        return true;
    }
    // Without its zero bytes, the ASCII of UTF-16 and UTF-32 can be searched for too.
    std::string narrowed;
    if (bytes.substr(0, 8).find('\0') != std::string_view::npos) {
        narrowed = bytes;
        std::erase(narrowed, '\0');
        bytes = narrowed;
    }
    constexpr std::string_view mark = "\"waypost-plan\"";
    for (std::size_t found = bytes.find(mark); found != std::string_view::npos;
         found = bytes.find(mark, found + 1)) {
        const std::string_view before = trimmed(bytes.substr(0, found));
        if (before.ends_with(':') &&
            trimmed(before.substr(0, before.size() - 1)).ends_with("\"format\"")) {
            return true;
        }
    }
    return false;
}

Plan parse_plan(std::string bytes, const std::string& source) {
    const bool binary = is_binary_plan(bytes);
    if (!binary && !looks_like_plan(bytes)) {
        throw InputError("{} is not a plan; `waypost label` makes one from a topology", source);
    }
    if (!binary) {
        bytes = decode(std::move(bytes), source).text;
    }
    try {
        return binary ? plan_from_binary(bytes) : plan_from_json(bytes);
    } catch (const InputError& error) {
        throw InputError("{}: {}", source, error.what());
    }
}

}  // namespace waypost
