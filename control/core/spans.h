// Two ways through a vector. Clang 14, which lints and fuzzes this code, cannot compile std::views.
#pragma once

#include <span>
#include <vector>

namespace waypost {

template <typename Value>
struct Backwards {
    const std::vector<Value>& values;
    auto begin() const { return values.rbegin(); }
    auto end() const { return values.rend(); }
};

template <typename Value>
Backwards<Value> backwards(const std::vector<Value>& values) {
    return {values};
}

// The vector is not empty.
template <typename Value>
std::span<const Value> after_first(const std::vector<Value>& values) {
    return std::span(values).subspan(1);
}

}  // namespace waypost
