#include "control/topology/formats/lines.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

bool is_space(char symbol) {
    return symbol == ' ' || symbol == '\t' || symbol == '\f' || symbol == '\v';
}

bool is_among(char symbol, std::string_view symbols) {
    return std::ranges::find(symbols, symbol) != symbols.end();
}

}  // namespace

void Lines::split() {
    words_.clear();
    for (std::size_t start = 0; start < line_.size() && words_.size() < max_line_words;) {
        const char first = line_[start];
        std::size_t end = start + 1;
        if (is_among(first, syntax_.comments)) {
            return;
        }
        if (first == '"' && syntax_.quotes) {
            end = std::min(line_.find('"', end), line_.size());
            words_.push_back(line_.substr(start + 1, end++ - start - 1));
        } else if (is_among(first, syntax_.symbols)) {
            words_.push_back(line_.substr(start, 1));
        } else if (!is_space(first)) {
            while (end < line_.size() && !is_space(line_[end]) &&
                   !is_among(line_[end], syntax_.symbols)) {
                ++end;
            }
            words_.push_back(line_.substr(start, end - start));
        }
        start = end;
    }
}

bool Lines::next_even_if_empty() {
    while (!rest_.empty()) {
        const std::size_t end = std::min(rest_.find('\n'), rest_.size());
        line_ = trimmed(rest_.substr(0, end));
        rest_.remove_prefix(std::min(end + 1, rest_.size()));
        ++number_;
        // A fence is what remains of pasting from a page.
        if (line_.starts_with("```")) {
            continue;
        }
        split();
        if (line_.empty() || !words_.empty()) {
            return true;
        }
    }
    line_ = {};
    words_.clear();
    return false;
}

bool Lines::next() {
    while (next_even_if_empty()) {
        if (!words_.empty()) {
            return true;
        }
    }
    return false;
}

std::string_view Lines::operator[](std::size_t index) const {
    return index < words_.size() ? words_[index] : std::string_view();
}

bool Lines::is(std::size_t index, std::string_view keyword) const {
    return (*this)[index].size() == keyword.size() && lowercase((*this)[index]) == keyword;
}

std::optional<std::uint64_t> Lines::whole(std::size_t index) const {
    const std::string_view word = (*this)[index];
    if (word.empty() || !std::ranges::all_of(word, [](char c) { return c >= '0' && c <= '9'; })) {
        return std::nullopt;
    }
    return parse_integer(word).value_or(INT64_MAX);
}

bool Lines::all_whole() const {
    for (std::size_t index = 0; index < size(); ++index) {
        if (!whole(index)) {
            return false;
        }
    }
    return true;
}

bool Fields::advance() {
    const bool found = next();
    builder_.at_line(found ? number() : 0);
    return found;
}

void Fields::require(bool condition, std::string_view shape) const {
    if (!condition) {
        builder_.fail(fmt::format(
            "expected {}, found {}", shape,
            size() == 0 ? "the end of the file" : fmt::format("'{}'", excerpt(text()))));
    }
}

void Fields::advance_to(std::string_view shape) {
    require(advance(), shape);
}

std::size_t Fields::node_count(std::size_t index) const {
    require(whole(index).has_value(), "the number of nodes");
    const std::size_t count = whole(index).value_or(0);
    if (count > max_nodes) {
        builder_.fail(fmt::format("declares {} nodes, more than the limit of {}",
                                  excerpt((*this)[index]), max_nodes));
    }
    if (count > bytes_ + max_unlisted_nodes) {
        builder_.fail(
            fmt::format("declares {} nodes, far more than a file of {} bytes can link; correct the "
                        "count, or copy the file again if it is cut short",
                        count, bytes_));
    }
    return count;
}

std::size_t Fields::link_count(std::size_t index) const {
    require(whole(index).has_value(), "the number of links");
    if (whole(index) > max_links) {
        builder_.fail(fmt::format("declares {} links, more than the limit of {}",
                                  excerpt((*this)[index]), max_links));
    }
    return whole(index).value_or(0);
}

Node Fields::numbered(std::size_t index, std::size_t first, std::size_t count) const {
    const std::optional<std::uint64_t> number = whole(index);
    if (!number || *number < first || *number - first >= count) {
        builder_.fail(count == 0 ? "expected the nodes before their links"
                                 : fmt::format("expected a node from {} to {}, found '{}'", first,
                                               first + count - 1, excerpt((*this)[index])));
    }
    return Node(*number - first);
}

Position Fields::position(std::size_t x, std::size_t y) const {
    const std::optional<double> across = parse_real((*this)[x]);
    const std::optional<double> up = parse_real((*this)[y]);
    require(across && up, "a node with two numbers for its position");
    return {across.value_or(0), up.value_or(0)};
}

void declare_numbered(GraphBuilder& builder, std::size_t first, std::size_t count) {
    for (std::size_t number = first; number < first + count; ++number) {
        builder.declare({std::to_string(number)});
    }
}

}  // namespace waypost
