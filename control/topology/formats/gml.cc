// GML, as the Internet Topology Zoo, NetworkX, igraph and yEd write it: keys, each followed by a
// number, a string or a bracketed list of more keys.
#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/formats/attributes.h"
#include "control/topology/formats/entities.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/opening.h"
#include "control/topology/limits.h"

namespace waypost {
namespace {

class GmlReader {
public:
    GmlReader(std::string_view text, GraphBuilder& builder) : text_(text), builder_(builder) {}

    // Edges may come before their nodes, so each has a pass of its own.
    void read(std::string_view wanted) {
        wanted_ = wanted;
        position_ = 0;
        graphs_ = 0;
        for (std::string_view key = next_token(); !key.empty(); key = next_token()) {
            if (key == "]") {
                close_list();
            } else {
                read_pair(key);
            }
        }
        if (!open_.empty()) {
            fail_at(open_.back().offset,
                    fmt::format("expected a ] to close this `{}`, found the end "
                                "of the file",
                                excerpt(open_.back().key)));
        }
        if (graphs_ == 0) {
            fail_at(0, "expected `graph [`, found none");
        }
    }

private:
    struct List {
        std::string key;
        std::size_t offset;
    };

    [[noreturn]] void fail_at(std::size_t offset, const std::string& complaint) {
        builder_.at_offset(text_, offset);
        builder_.fail(complaint);
    }

    std::size_t offset_of(std::string_view token) const { return token.data() - text_.data(); }

    // A string keeps its quotes. Empty at the end of the text.
    std::string_view next_token() {
        const auto or_end = [&](std::size_t found) { return std::min(found, text_.size()); };
        while (true) {
            position_ = or_end(text_.find_first_not_of(" \t\n\f\v", position_));
            if (!text_.substr(position_).starts_with('#')) {
                break;
            }
            position_ = or_end(text_.find('\n', position_));
        }
        const std::size_t start = position_;
        if (text_.substr(start).starts_with('"')) {
            position_ = text_.find('"', start + 1) + 1;
            if (position_ == 0) {
                fail_at(start, "expected a closing quote, found the end of the file");
            }
        } else {
            position_ = or_end(std::max(start + 1, text_.find_first_of(" \t\n\f\v[]\"", start)));
        }
        return text_.substr(start, position_ - start);
    }

    bool in_wanted() const {
        return open_.size() >= 2 && open_[0].key == "graph" && open_[1].key == wanted_;
    }

    void read_pair(std::string_view key) {
        // "nan" and "inf" are keys as well as numbers.
        if (key == "[" || key.front() == '"' || is_decimal(key)) {
            fail_at(offset_of(key), fmt::format("expected a key, found {}", excerpt(key)));
        }
        const std::string_view value = next_token();
        if (value == "[") {
            open_list(key);
            return;
        }
        const bool quoted = value.starts_with('"');
        // A bare word is refused, because its second half would pass for the next key.
        if (!quoted && !is_number(value)) {
            fail_at(offset_of(key),
                    fmt::format("expected a number, a string in double quotes or a [ after `{}`, "
                                "found '{}'",
                                excerpt(key), excerpt(value)));
        }
        const bool own = open_.size() == 2;
        if (!in_wanted() || !(own || (open_.size() == 3 && open_[2].key == "graphics"))) {
            return;
        }
        const std::string name = lowercase(key);
        const bool is_cost = wanted_ == "edge" && own && builder_.is_cost(key);
        const bool identifies = name == "id" || name == "source" || name == "target";
        if (identifies && !own) {
            return;
        }
        const std::string content =
            quoted ? decode_entities(value.substr(1, value.size() - 2)) : std::string(value);
        if (!attributes_.emplace(name, trimmed(content)).second && own && (identifies || is_cost)) {
            fail_at(offset_of(key), fmt::format("expected one `{}` in this {}, found a second",
                                                excerpt(key), wanted_));
        }
        if (wanted_ == "edge" && own && (is_cost || !identifies)) {
            builder_.attribute(key, content);
        }
    }

    static bool is_number(std::string_view word) {
        const std::string unsigned_word =
            lowercase(word.substr(word.find_first_of("+-") == 0 ? 1 : 0));
        return parse_real(word) || is_decimal(word) || unsigned_word == "inf" ||
               unsigned_word.starts_with("1.#") ||  // as Windows prints those two
               unsigned_word == "nan" || unsigned_word == "true" || unsigned_word == "false";
    }

    void open_list(std::string_view key) {
        const std::string name = lowercase(key);
        if (open_.size() == max_nesting) {
            fail_at(offset_of(key), fmt::format("nested deeper than the limit of {}", max_nesting));
        }
        if (open_.empty() && name == "graph" && ++graphs_ > 1) {
            fail_at(offset_of(key), "expected one graph, found a second; give each its own file");
        }
        if ((name == "node" || name == "edge") && (open_.empty() || in_wanted())) {
            fail_at(offset_of(key),
                    fmt::format("expected this {} directly inside `graph [`; check the "
                                "brackets before it",
                                name));
        }
        open_.push_back({name, offset_of(key)});
    }

    void close_list() {
        if (open_.empty()) {
            fail_at(position_ - 1, "expected a key, found a ] that closes nothing");
        }
        if (open_.size() == 2 && in_wanted()) {
            builder_.at_offset(text_, open_.back().offset);
            if (wanted_ == "node") {
                builder_.declare(identity_from(attributes_["id"], attributes_));
            } else {
                add_edge();
            }
            attributes_.clear();
        }
        open_.pop_back();
    }

    void add_edge() {
        if (!attributes_.contains("source") || !attributes_.contains("target")) {
            builder_.fail("expected `source` and `target` in an edge");
        }
        const Node from = builder_.declared(attributes_["source"]);
        builder_.link(from, builder_.declared(attributes_["target"]));
    }

    std::string_view text_;
    GraphBuilder& builder_;
    std::string_view wanted_;
    std::size_t position_ = 0;
    std::size_t graphs_ = 0;
    std::vector<List> open_;
    Attributes attributes_;
};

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

void read_gml(std::string_view text, GraphBuilder& builder) {
    GmlReader reader(text, builder);
    reader.read("node");
    reader.read("edge");
}

}  // namespace

Format gml_format() {
    return {"gml", "GML from the Topology Zoo, NetworkX, igraph or yEd", "the file's own", is_gml,
            read_gml};
}

}  // namespace waypost
