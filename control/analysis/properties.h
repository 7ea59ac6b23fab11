// The properties by which the papers classify a labeling; docs/plans.md defines them.
#pragma once

#include <optional>

#include "control/plan/plan.h"

namespace waypost {

// Each is empty where it has no meaning for the plan's kind.
struct Properties {
    bool neighborly = false;
    std::optional<std::size_t> index;
    std::optional<bool> sequential;
    std::optional<bool> zero_biased;
    std::optional<bool> linear;
    std::optional<bool> strict;
    std::optional<std::size_t> labels_a_link;  // at most
    std::optional<std::size_t> links_unused;
};

// Of a valid plan.
Properties find_properties(const Plan& plan);

bool is_neighborly(const Plan& plan);

// Kind interval: a node without a label one above its own address, or no_node.
Node first_not_sequential(const Plan& plan);
// Kind interval: a node other than node 0 without the label 0, or no_node.
Node first_not_zero_biased(const Plan& plan);

}  // namespace waypost
