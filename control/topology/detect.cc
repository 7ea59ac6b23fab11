#include "control/topology/detect.h"

#include <algorithm>

#include "control/core/text.h"

namespace waypost {
namespace {

void skip_past(std::string_view& text, std::string_view end) {
    const std::size_t found = text.find(end);
    text.remove_prefix(found == std::string_view::npos ? text.size() : found + end.size());
}

void skip_spaces_and_comments(std::string_view& text) {
    for (text = trimmed(text);; text = trimmed(text)) {
        if (text.starts_with('#') || text.starts_with("//") || text.starts_with("```")) {
            skip_past(text, "\n");
        } else if (text.starts_with("/*")) {
            skip_past(text, "*/");
        } else {
            return;
        }
    }
}

// A word in lower case, a bracket, or the opening quote of a string.
std::string take_token(std::string_view& text) {
    skip_spaces_and_comments(text);
    if (text.starts_with('"')) {
        text.remove_prefix(1);
        skip_past(text, "\"");
        return "\"";
    }
    const std::size_t size = std::max<std::size_t>(1, text.find_first_of(" \t\n\"[]{}"));
    const std::string_view token = text.substr(0, size);
    text.remove_prefix(token.size());
    return lowercase(token.substr(0, 16));
}

// Nodes of an edge list may be called "graph", so the brace must be there too.
bool is_dot(std::string_view text) {
    std::string token = take_token(text);
    if (token == "strict") {
        token = take_token(text);
    }
    return (token == "graph" || token == "digraph") &&
           (take_token(text) == "{" || take_token(text) == "{");
}

// A few pairs such as `Creator "yEd"` may come before the graph.
bool is_gml(std::string_view text) {
    for (int pair = 0; pair < 16; ++pair) {
        const std::string key = take_token(text);
        if (take_token(text) == "[" && key == "graph") {
            return true;
        }
    }
    return false;
}

bool is_containerlab(std::string_view text) {
    for (; !text.empty(); skip_past(text, "\n")) {
        const std::string_view line = trimmed(text.substr(0, text.find('\n')));
        if (line.starts_with("topology:") || line.starts_with("\"topology\":")) {
            return true;
        }
    }
    return false;
}

bool is_json(std::string_view text) {
    if (!text.starts_with('{') && !text.starts_with('[')) {
        return false;
    }
    const std::string_view rest = trimmed(text.substr(1));
    return text.front() == '{' ? rest.empty() || rest.find_first_of("\"'}") == 0
                               : rest.find_first_of("\"[{]") == 0;
}

}  // namespace

std::string detect_format(std::string_view text) {
    // Even where the format allows no comments: its own reader is the one to say so.
    std::string_view start = text;
    skip_spaces_and_comments(start);
    if (start.starts_with('<')) {
        return "graphml";
    }
    if (is_json(start)) {
        return "json";
    }
    if (is_dot(start)) {
        return "dot";
    }
    if (is_gml(start)) {
        return "gml";
    }
    return is_containerlab(start) ? "containerlab" : "edges";
}

}  // namespace waypost
