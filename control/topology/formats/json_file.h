// What the JSON formats share: Python's special numbers, repeated keys, and the lines of elements.
#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "control/topology/builder.h"

namespace waypost {

bool is_json(std::string_view text);

// A value as an id or an attribute. NetworkX allows any value as a node, such as the pair [0, 1].
std::string text_of(const nlohmann::json& value);

// What the JSON library does not do, in one pass before it.
struct JsonSurvey {
    explicit JsonSurvey(std::string_view original);

    std::string text;
    // Where the elements of each outermost list start, by its key in quotes.
    std::map<std::string, std::vector<std::size_t>> offsets;
    std::set<std::string_view> keys;  // the outermost, in quotes
    std::string_view repeated_key;
};

class JsonFile {
public:
    JsonFile(std::string_view text, GraphBuilder& builder);

    const nlohmann::json& top() const { return document_; }
    bool has_list(const char* key) const;
    // An element of an outermost list. The builder's errors then refer to it.
    const nlohmann::json& element(const std::string& list, std::size_t index);

private:
    std::string_view text_;
    GraphBuilder& builder_;
    JsonSurvey survey_;
    nlohmann::json document_;
};

}  // namespace waypost
