// Pajek: `*Vertices N`, and then any number of blocks of links as pairs, lists or a matrix.
#include <algorithm>
#include <array>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

constexpr Syntax pajek_syntax = {.comments = "%#", .quotes = true};

// Pajek passes over any text above `*Vertices`.
bool is_pajek(std::string_view text) {
    constexpr std::size_t most_title_lines = 200;
    Lines line(text, pajek_syntax);
    for (std::size_t seen = 0;
         line.next() && !line.is(0, "*vertices") && seen < most_title_lines;) {
        ++seen;
    }
    return line.is(0, "*vertices") && line.whole(1);
}

class PajekReader {
public:
    PajekReader(std::string_view text, GraphBuilder& builder)
        : line_(text, builder, pajek_syntax), builder_(builder) {}

    void read() {
        bool has_title = false;
        while (line_.advance() && !line_.is(0, "*vertices")) {
            has_title = has_title || !line_[0].starts_with('*');
        }
        if (has_title) {
            builder_.note(fmt::format("skipped the title above line {}", line_.number()));
        }
        line_.require(line_.is(0, "*vertices"), "`*Vertices N`");
        read_vertices();
        while (line_.size() > 0) {
            const std::string block = lowercase(line_[0].substr(0, line_[0].find(':')));
            if (block == "*network") {
                builder_.fail("expected one network, found a second; give each its own file");
            }
            read_block(block);
        }
    }

private:
    bool next_row() { return line_.advance() && !line_[0].starts_with('*'); }

    // A link may start with the number of its relation, as in "2: 5 7".
    std::size_t first_field() const { return line_[0].ends_with(':') ? 1 : 0; }

    // In a list, Pajek allows a minus sign before a vertex.
    Node listed_vertex(std::size_t index) const {
        const std::int64_t number = parse_integer(line_[index]).value_or(0);
        return number < 0 && number >= -static_cast<std::int64_t>(count_)
                   ? Node(-number - 1)
                   : line_.numbered(index, 1, count_);
    }

    void read_vertices() {
        count_ = line_.node_count(1);
        first_mode_ = std::min<std::size_t>(count_, line_.whole(2).value_or(0));
        std::vector<Identity> nodes(count_);
        std::size_t rows = 0;
        for (; next_row(); ++rows) {
            Identity& node = nodes[line_.numbered(0, 1, count_).value];
            line_.require(node.id.empty(), "each vertex once, and `*Edges` or `*Arcs` above links");
            node.id = line_[0];
            node.name = line_[1];
            if (parse_real(line_[2]) && parse_real(line_[3])) {
                node.position = line_.position(2, 3);
                builder_.positions_are_drawing();
            }
        }
        if (rows > 0) {
            builder_.compare_count(count_, rows, "node");
        }
        for (std::size_t index = 0; index < count_; ++index) {
            nodes[index].id = std::to_string(index + 1);
            builder_.declare(std::move(nodes[index]));
        }
    }

    void read_block(const std::string& block) {
        // A project file has these after its network, each with a `*Vertices` of its own.
        constexpr std::array<std::string_view, 6> of_project = {
            "*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*vertices"};
        if (block == "*edges" || block == "*arcs") {
            while (next_row()) {
                const std::size_t at = first_field();
                line_.require(line_.size() >= at + 2, "a link: `from to weight`");
                const Node from = line_.numbered(at, 1, count_);
                const std::string_view weight = line_[at + 2];
                link(from, line_.numbered(at + 1, 1, count_),
                     parse_real(weight) || is_decimal(weight) ? weight : "1");
            }
        } else if (block == "*edgeslist" || block == "*arcslist") {
            while (next_row()) {
                const Node from = listed_vertex(first_field());
                for (std::size_t index = first_field() + 1; index < line_.size(); ++index) {
                    link(from, listed_vertex(index), "1");
                }
            }
        } else if (block == "*matrix") {
            read_matrix();
        } else {
            in_project_ = in_project_ || block != "*vertices";
            line_.require(in_project_ && std::ranges::count(of_project, block) > 0,
                          "`*Edges`, `*Arcs`, `*Edgeslist`, `*Arcslist` or `*Matrix`");
            while (next_row()) {
            }
        }
    }

    std::size_t cells_below() const {
        std::size_t cells = 0;
        for (Lines line = line_; line.next() && !line[0].starts_with('*');) {
            cells += line.size();
        }
        return cells;
    }

    // A row may be broken over several lines. With two modes, the rows are the nodes of the first
    // and the columns those of the second, unless the matrix is the whole square all the same.
    void read_matrix() {
        const bool is_square = first_mode_ == count_ || cells_below() == count_ * count_;
        const std::size_t first_column = is_square ? 0 : first_mode_;
        const std::size_t columns = count_ - first_column;
        const std::size_t cells = columns * (first_column > 0 ? first_column : count_);
        std::size_t cell = 0;
        while (next_row()) {
            for (std::size_t index = 0; index < line_.size(); ++index, ++cell) {
                const std::optional<double> weight = parse_real(line_[index]);
                if (!weight) {
                    line_.require(false, fmt::format("a matrix of {}", counted(cells, "number")));
                }
                if (cell == cells) {
                    builder_.fail(fmt::format(
                        "expected a matrix of {} rows and {} columns, found more numbers",
                        cells / std::max<std::size_t>(columns, 1), columns));
                }
                if (weight != 0) {
                    link(Node(cell / columns), Node(first_column + cell % columns), line_[index]);
                }
            }
        }
        builder_.compare_count(cells, cell, "matrix cell");
    }

    void link(Node from, Node to, std::string_view weight) {
        builder_.fixed_attribute("weight", weight);
        builder_.link(from, to);
    }

    Fields line_;
    GraphBuilder& builder_;
    std::size_t count_ = 0;
    std::size_t first_mode_ = 0;
    bool in_project_ = false;
};

}  // namespace

Format pajek_format() {
    return {
        "pajek", "Pajek's `.net` files", "`weight`", is_pajek,
        [](std::string_view text, GraphBuilder& builder) { PajekReader(text, builder).read(); }};
}

}  // namespace waypost
