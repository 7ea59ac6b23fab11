// Plans in files, as docs/plans.md defines them. Whatever is read has passed check_structure.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "control/plan/plan.h"

namespace waypost {

// The newest that can be read.
inline constexpr std::uint32_t plan_format_version = 3;

// The oldest version that holds all of this plan, which is the one that is written.
std::uint32_t version_needed(const Plan& plan);
// Throws InputError for a version that cannot be read.
void require_known_version(std::uint64_t version);

// Atomically; as JSON if the path ends in ".json".
void save_plan(const Plan& plan, const std::string& path);
// In either form, which the contents tell apart.
Plan read_plan(const std::string& path);

// Whether the bytes claim to be a plan. They may still be damaged.
bool looks_like_plan(std::string_view bytes);
// `source` names the input in messages.
Plan parse_plan(std::string bytes, const std::string& source);

std::string plan_to_binary(const Plan& plan);
Plan plan_from_binary(std::string_view bytes);
bool is_binary_plan(std::string_view bytes);

// With `only`, the list of nodes has that one alone.
std::string plan_to_json(const Plan& plan, std::optional<Node> only = std::nullopt);
Plan plan_from_json(std::string_view text);

}  // namespace waypost
