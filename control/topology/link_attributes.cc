#include "control/topology/link_attributes.h"

#include <algorithm>

#include "control/core/text.h"

namespace waypost {
namespace {

std::pair<Node, Node> ends_of(const LinkValue& link) {
    return {link.low, link.high};
}

}  // namespace

std::optional<double> LinkAttribute::between(Node a, Node b) const {
    const std::pair<Node, Node> ends = std::minmax(a, b);
    const auto found = std::ranges::lower_bound(values, ends, {}, ends_of);
    if (found == values.end() || ends_of(*found) != ends) {
        return std::nullopt;
    }
    return found->value;
}

std::size_t LinkAttribute::settle() {
    const double sign = measure == Measure::delay ? 1 : -1;
    std::ranges::sort(values, {}, [&](const LinkValue& link) {
        return std::pair(ends_of(link), sign * link.value);
    });
    std::size_t kept = 0;
    std::size_t uneven = 0;
    bool counted_already = false;
    for (const LinkValue link : values) {
        if (kept == 0 || ends_of(values[kept - 1]) != ends_of(link)) {
            values[kept++] = link;
            counted_already = false;
        } else if (values[kept - 1].value != link.value && !counted_already) {
            ++uneven;
            counted_already = true;
        }
    }
    values.resize(kept);
    return uneven;
}

const LinkAttribute* LinkAttributes::find(std::string_view name) const {
    const auto found = std::ranges::find(
        measured, lowercase(name), [](const LinkAttribute& each) { return lowercase(each.name); });
    return found == measured.end() ? nullptr : &*found;
}

void LinkAttributes::remove_link(Node a, Node b) {
    const std::pair<Node, Node> ends = std::minmax(a, b);
    for (LinkAttribute& attribute : measured) {
        const auto found = std::ranges::lower_bound(attribute.values, ends, {}, ends_of);
        if (found != attribute.values.end() && ends_of(*found) == ends) {
            attribute.values.erase(found);
        }
    }
}

void LinkAttributes::add(const LinkAttributes& other, const NodeMap<Node>& places) {
    unitless.insert(other.unitless.begin(), other.unitless.end());
    for (const LinkAttribute& theirs : other.measured) {
        if (find(theirs.name) == nullptr) {
            measured.push_back({theirs.name, theirs.measure});
        }
        LinkAttribute& own = measured[find(theirs.name) - measured.data()];
        if (own.measure != theirs.measure) {
            own.flaw = "it is a delay on some links and a rate on others";
            continue;
        }
        own.flaw = own.flaw.empty() ? theirs.flaw : own.flaw;
        for (const LinkValue& link : theirs.values) {
            const auto [low, high] = std::minmax(places[link.low], places[link.high]);
            if (high != no_node) {
                own.values.push_back({low, high, link.value});
            }
        }
        own.settle();
    }
}

}  // namespace waypost
