#include "control/topology/attribute_collector.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

bool names_a_label(std::string_view name) {
    const std::string lower = lowercase(name);
    return std::ranges::any_of(
        std::array{"label", "note", "type", "name", "descr", "comment"},
        [&](const char* word) { return lower.find(word) != std::string::npos; });
}

}  // namespace

bool AttributeCollector::Column::is_kept() const {
    return measured > 0 && (is_label ? prose == 0 : is_declared || measured > prose);
}

AttributeCollector::Column* AttributeCollector::column_of(std::string_view name,
                                                          std::string_view text) {
    auto found = by_name_.find(lowercase(name));
    if (found == by_name_.end()) {
        if (columns_.size() == max_link_attributes) {
            overflowed_ = true;
            return nullptr;
        }
        found = by_name_.emplace(lowercase(name), columns_.size()).first;
        Column& column = columns_.emplace_back();
        column.attribute.name = name;
        column.named_unit = unit_in_name(name);
        column.sample = excerpt(text);
        column.is_label = column.named_unit.empty() && names_a_label(name);
        column.is_declared = !column.named_unit.empty() || names_a_measure(name);
    }
    return &columns_[found->second];
}

void AttributeCollector::add(std::string_view name, std::string_view text, std::string_view unit) {
    text = trimmed(text);
    const bool is_named = !name.empty() && name.size() <= max_name_bytes;
    Column* column = is_named && !text.empty() ? column_of(name, text) : nullptr;
    if (column == nullptr) {
        return;
    }
    column->is_declared = column->is_declared || !unit.empty();
    const Numeral numeral = read_numeral(text);
    if (!numeral.unit.empty() || unit.empty()) {
        unit = numeral.unit.empty() ? column->named_unit : numeral.unit;
    }
    const std::optional<Unit> known = find_unit(unit);
    Readings value = numeral.value;
    if (known) {
        value = value.converted([&](double number) { return known->of(number); });
    }
    const bool is_number = std::isfinite(value.any());
    const bool is_prose =
        is_number ? !known && !numeral.unit.empty() : column->is_label || !is_placeholder(text);
    if (is_prose && column->prose++ == 0) {
        column->sample = excerpt(text);
    }
    if (is_number && known && column->measured++ == 0) {
        column->attribute.measure = known->measure;
    }
    if (!column->attribute.flaw.empty()) {
        return;
    }
    const char* flaw = nullptr;
    if (!is_number) {
        value = {};
    } else if (!known && !unit.empty()) {
        flaw = "has an unknown unit";
    } else if (!known) {
        flaw = value.any() == 0 ? nullptr : "has no unit";  // zero is zero in any unit
    } else if (known->measure != column->attribute.measure) {
        flaw = "is in another kind of unit than those before it";
    } else if (value.any() < 0) {
        flaw = "is negative";
    }
    pending_.push_back(
        {static_cast<std::size_t>(column - columns_.data()), std::string(text), value, flaw});
}

void AttributeCollector::assign(Node a, Node b, std::size_t line,
                                const std::function<std::string()>& describe) {
    for (const Pending& pending : pending_) {
        Column& column = columns_[pending.column];
        if (a == b || !column.attribute.flaw.empty()) {
            continue;
        }
        const auto about = [&] {
            return fmt::format("{} has '{}'", describe(), excerpt(pending.text));
        };
        if (pending.flaw != nullptr) {
            column.attribute.flaw = fmt::format("{}, which {}", about(), pending.flaw);
            column.flaw_line = line;
            column.entries = {};
        } else if (pending.value.exist()) {
            column.mark.observe(pending.value, pending.text, line);
            column.entries.push_back({std::min(a, b), std::max(a, b), pending.value});
        } else if (column.unread++ == 0) {
            column.first_unread = {line, about() + ", which is no number"};
        }
    }
    pending_.clear();
}

char AttributeCollector::shown_mark() const {
    char mark = 0;
    for (const Column& column : columns_) {
        const char own = column.is_kept() ? column.mark.shown() : '\0';
        if (own != 0 && mark != 0 && own != mark) {
            return 0;
        }
        mark = own == 0 ? mark : own;
    }
    return mark;
}

void AttributeCollector::settle(Column& column, const DecimalHints& hints,
                                std::vector<std::string>& notes) {
    LinkAttribute& attribute = column.attribute;
    const std::string name = excerpt(attribute.name);
    const DecimalMark::Decision decision =
        column.mark.decide(hints, measure_name(attribute.measure));
    if (attribute.flaw.empty()) {
        attribute.flaw = decision.doubt.text;
        column.flaw_line = decision.doubt.line;
    }
    if (!attribute.flaw.empty()) {
        notes.push_back(with_line(column.flaw_line,
                                  fmt::format("'{}' cannot be used: {}", name, attribute.flaw)));
        return;
    }
    const bool is_rate = attribute.measure == Measure::rate;
    std::size_t misfits = 0;
    for (const Entry& entry : std::exchange(column.entries, {})) {
        const double value = entry.value.under(decision.mark);
        if (!std::isfinite(value)) {
            ++misfits;
        } else if (!is_rate || value != 0) {
            attribute.values.push_back({entry.low, entry.high, std::abs(value)});
        }
    }
    for (const auto& [count, remark] :
         {std::pair(column.unread, column.first_unread), {misfits, decision.misfit}}) {
        if (count > 0) {
            notes.push_back(
                with_line(remark.line, fmt::format("{}; '{}' is left out on {}", remark.text, name,
                                                   counted(count, "link"))));
        }
    }
    if (!decision.assumption.text.empty()) {
        notes.push_back(with_line(decision.assumption.line, decision.assumption.text));
    }
    if (const std::size_t uneven = attribute.settle(); uneven > 0) {
        notes.push_back(fmt::format("'{}' has several values on {}; the {} one counts both ways",
                                    name, counted(uneven, "merged link"),
                                    is_rate ? "highest" : "lowest"));
    }
}

LinkAttributes AttributeCollector::finish(const DecimalHints& hints,
                                          std::vector<std::string>& notes) && {
    LinkAttributes attributes;
    for (Column& column : columns_) {
        const std::string name = excerpt(column.attribute.name);
        if (column.is_kept()) {
            settle(column, hints, notes);
            attributes.measured.push_back(std::move(column.attribute));
            continue;
        }
        attributes.unitless.emplace(name, column.sample);
        if (!column.is_label && (column.measured > 0 || !column.named_unit.empty())) {
            notes.push_back(with_line(
                std::max(column.first_unread.line, column.flaw_line),
                fmt::format("'{}' is read as text, not as delays or rates, for values such as '{}'",
                            name, column.sample)));
        }
    }
    if (overflowed_) {
        notes.push_back(fmt::format("--delay and --rate know only the first {} attributes of links",
                                    max_link_attributes));
    }
    return attributes;
}

}  // namespace waypost
