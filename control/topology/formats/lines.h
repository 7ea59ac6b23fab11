// Splits a text into lines and words, for the formats that are made of those.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/topology/builder.h"

namespace waypost {

struct Syntax {
    std::string_view comments = "#";  // each starts a comment where a word could start
    std::string_view symbols = "";    // each is a word of its own
    bool quotes = false;              // whether double quotes keep a word together
};

// Never fails, so it also serves to recognize a format.
class Lines {
public:
    explicit Lines(std::string_view text, Syntax syntax = {}) : rest_(text), syntax_(syntax) {}

    // Moves to the next line with a word on it. False at the end.
    bool next();
    // The same, but stops at empty lines too.
    bool next_even_if_empty();

    std::size_t number() const { return number_; }  // from 1
    std::string_view text() const { return line_; }
    std::size_t size() const { return words_.size(); }
    // Empty past the last word.
    std::string_view operator[](std::size_t index) const;
    // Whether the word is this one, which is in lower case, in any letter case.
    bool is(std::size_t index, std::string_view keyword) const;
    // A whole number of 0 or more.
    std::optional<std::uint64_t> whole(std::size_t index) const;
    bool all_whole() const;

private:
    void split();

    std::string_view rest_;
    Syntax syntax_;
    std::string_view line_;
    std::size_t number_ = 0;
    std::vector<std::string_view> words_;
};

// Lines that tell the builder where they are, and fail there.
class Fields : public Lines {
public:
    Fields(std::string_view text, GraphBuilder& builder, Syntax syntax = {})
        : Lines(text, syntax), builder_(builder), bytes_(text.size()) {}

    bool advance();
    // Fails with "expected `shape`, found" and this line.
    void require(bool condition, std::string_view shape) const;
    // Moves to the next line, which must be there.
    void advance_to(std::string_view shape);

    // A header's counts. One that is past the limits, or out of all proportion to the file, fails.
    std::size_t node_count(std::size_t index) const;
    std::size_t link_count(std::size_t index) const;
    // The number of a node, from `first` to `first + count - 1`, as a position from 0.
    Node numbered(std::size_t index, std::size_t first, std::size_t count) const;
    Position position(std::size_t x, std::size_t y) const;

private:
    GraphBuilder& builder_;
    std::size_t bytes_;
};

// Declares the nodes whose ids are the numbers from `first` on.
void declare_numbered(GraphBuilder& builder, std::size_t first, std::size_t count);

}  // namespace waypost
