#include "control/topology/attribute_collector.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/limits.h"

namespace waypost {

std::optional<Quantity> AttributeCollector::add(std::string_view name, std::string_view text,
                                                std::string_view unit) {
    text = trimmed(text);
    if (text.empty() || name.empty() || name.size() > max_name_bytes) {
        return std::nullopt;
    }
    auto found = by_name_.find(lowercase(name));
    if (found == by_name_.end()) {
        if (columns_.size() == max_link_attributes) {
            overflowed_ = true;
            return parse_quantity(text, unit);
        }
        found = by_name_.emplace(lowercase(name), columns_.size()).first;
        columns_.push_back({{std::string(name)}, unit_in_name(name), excerpt(text)});
    }
    Column& column = columns_[found->second];
    const auto complain = [&](const char* complaint) {
        if (column.attribute.flaw.empty()) {
            pending_.push_back(
                {found->second, 0, fmt::format("'{}', which {}", excerpt(text), complaint)});
        }
    };
    const std::optional<Quantity> quantity =
        parse_quantity(text, unit.empty() ? column.named_unit : unit);
    if (!quantity) {
        // Zero is zero in any unit.
        if (const std::optional<double> bare = parse_real(text); bare == 0) {
            pending_.push_back({found->second, 0});
        } else if (bare) {
            complain("has no unit");
        } else if (!std::exchange(column.has_prose, true)) {
            column.sample = excerpt(text);
        }
        return std::nullopt;
    }
    if (!std::exchange(column.is_measured, true)) {
        column.attribute.measure = quantity->measure;
    }
    if (quantity->measure != column.attribute.measure) {
        complain("is in another kind of unit than those before it");
    } else if (quantity->value < 0) {
        complain("is negative");
    } else {
        pending_.push_back({found->second, std::abs(quantity->value)});
    }
    return quantity;
}

void AttributeCollector::assign(Node a, Node b, const std::function<std::string()>& describe) {
    for (const Pending& pending : pending_) {
        LinkAttribute& attribute = columns_[pending.column].attribute;
        if (a == b || !attribute.flaw.empty() || columns_[pending.column].has_prose) {
            continue;
        }
        if (pending.complaint.empty()) {
            attribute.values.push_back({std::min(a, b), std::max(a, b), pending.value});
        } else {
            attribute.flaw = describe() + " has " + pending.complaint;
            attribute.values.clear();
        }
    }
    pending_.clear();
}

LinkAttributes AttributeCollector::finish(std::vector<std::string>& notes) && {
    LinkAttributes attributes;
    for (Column& column : columns_) {
        LinkAttribute& attribute = column.attribute;
        if (!column.is_measured || column.has_prose) {
            attributes.unitless.emplace(excerpt(attribute.name), column.sample);
            continue;
        }
        const bool is_rate = attribute.measure == Measure::rate;
        std::erase_if(attribute.values,
                      [&](const LinkValue& link) { return is_rate && link.value == 0; });
        if (const std::size_t uneven = attribute.settle(); uneven > 0) {
            notes.push_back(
                fmt::format("'{}' has several values on {}; the {} one counts both ways",
                            excerpt(attribute.name), counted(uneven, "merged link"),
                            is_rate ? "highest" : "lowest"));
        }
        attributes.measured.push_back(std::move(attribute));
    }
    if (overflowed_) {
        notes.push_back(fmt::format("--delay and --rate know only the first {} attributes of links",
                                    max_link_attributes));
    }
    return attributes;
}

}  // namespace waypost
