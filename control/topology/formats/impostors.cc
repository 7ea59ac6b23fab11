#include "control/topology/formats/impostors.h"

#include <algorithm>
#include <array>
#include <set>
#include <unordered_set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/formats/counted_rows.h"
#include "control/topology/limits.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

constexpr const char* if_links = "if every line is a link, say so with --format edges";
constexpr std::size_t examined_rows = 2000;

// "*Vertices", "[nodes]" and "# Links:" become "vertices", "nodes" and "links".
std::string bare_word(std::string_view text) {
    const std::size_t start = std::min(text.find_first_not_of("#%/*[-= \t"), text.size());
    text.remove_prefix(start);
    return lowercase(text.substr(0, text.find_last_not_of("]:-=#( \t") + 1).substr(0, 16));
}

bool names_nodes(std::string_view text) {
    constexpr std::array words = {"nodes", "vertices", "routers", "switches", "hosts"};
    return std::ranges::count(words, bare_word(text)) > 0;
}

bool names_links(std::string_view text) {
    constexpr std::array words = {"links", "edges", "arcs", "connections"};
    return std::ranges::count(words, bare_word(text)) > 0;
}

bool starts_section(const Row& row) {
    return !row.fields.empty() && (row.fields.size() == 1 || parse_integer(row.fields[1])) &&
           (names_nodes(row.fields[0]) || names_links(row.fields[0]));
}

class BlockCheck {
public:
    BlockCheck(std::string_view text, const Dialect& dialect, GraphBuilder& builder)
        : text_(text), dialect_(dialect), builder_(builder) {}

    // Stops when visit(row, comment above it) returns false.
    template <typename Visit>
    void each_row(Visit visit) const {
        RowReader reader(text_, dialect_.delimiter);
        for (Row row; reader.next(row);) {
            if (row.line >= dialect_.first_line && row.fields != dialect_.names &&
                !visit(row, reader.comment())) {
                return;
            }
        }
    }

    [[noreturn]] void fail_at(std::size_t line, const std::string& complaint) const {
        builder_.at_line(line);
        builder_.fail(complaint);
    }

    void refuse_sections() const {
        std::string_view earlier;
        bool under_nodes = false;
        each_row([&](const Row& row, std::string_view comment) {
            const bool is_new = comment.data() != std::exchange(earlier, comment).data();
            if (starts_section(row) || (is_new && under_nodes && names_links(comment))) {
                fail_at(row.line,
                        fmt::format("expected a link, found a section in no format that `waypost "
                                    "formats` lists; keep only the lines of the links, or {}",
                                    if_links));
            }
            under_nodes =
                under_nodes ||
                (is_new && (bare_word(comment) == "nodes" || bare_word(comment) == "vertices"));
            return true;
        });
    }

    // The first rows each start with a new id and go on with something else, and all further rows
    // join two of those ids.
    void refuse_table_of_nodes() const {
        std::unordered_set<std::string> ids;
        std::vector<std::string> seconds;
        Row last_node;
        Row first_link;
        std::string_view comment_of_nodes;
        bool separated = false;
        bool holds = true;
        each_row([&](const Row& row, std::string_view comment) {
            holds = row.fields.size() >= 2;
            if (holds && first_link.line == 0 && ids.insert(row.fields[0]).second) {
                seconds.push_back(row.fields[1]);
                last_node = row;
                comment_of_nodes = comment;
                return true;
            }
            if (first_link.line == 0) {
                first_link = row;
                separated = comment.data() != comment_of_nodes.data() && bare_word(comment).empty();
            }
            holds = holds && ids.contains(row.fields[0]) && ids.contains(row.fields[1]);
            return holds;
        });
        const std::size_t known =
            std::ranges::count_if(seconds, [&](const std::string& id) { return ids.contains(id); });
        if (!holds || first_link.line == 0 || ids.size() < 2) {
            return;
        }
        const bool reshaped = last_node.fields.size() != first_link.fields.size();
        const bool apart = first_link.line > last_node.line + 1;
        const bool has_places = last_node.fields.size() >= 3 && is_decimal(last_node.fields[1]) &&
                                is_decimal(last_node.fields[2]);
        const bool foreign = 2 * known < seconds.size();
        // Leaves that hang from a few hubs have foreign second fields too, but those repeat.
        std::erase_if(seconds, [&](const std::string& id) { return ids.contains(id); });
        const bool varied = 2 * std::set(seconds.begin(), seconds.end()).size() > ids.size();
        const std::string doubt =
            fmt::format("the lines above line {} look like a table of nodes", first_link.line);
        if ((foreign && (reshaped || separated)) || (has_places && (reshaped || varied))) {
            fail_at(first_link.line, fmt::format("{}; remove them, or {}", doubt, if_links));
        }
        if (varied && (apart || ids.size() > 2)) {
            builder_.note(doubt +
                          ", but are read as links, which --format edges confirms; remove "
                          "them if they are nodes");
        }
    }

    // As in "link7 a b" or "e 1 2": names recur in the second and third column, not in the first.
    void refuse_labels() const {
        std::array<std::set<std::string>, 3> names;
        std::size_t rows = 0;
        bool wide = true;
        each_row([&](const Row& row, std::string_view) {
            wide = row.fields.size() >= 3;
            for (std::size_t column = 0; wide && column < 3; ++column) {
                names[column].insert(row.fields[column]);
            }
            return wide && ++rows < examined_rows;
        });
        const auto shared = [&](std::size_t one, std::size_t other) -> std::size_t {
            return std::ranges::count_if(
                names[one], [&](const auto& name) { return names[other].contains(name); });
        };
        if (!wide || rows < 3 || 2 * shared(1, 2) < std::max<std::size_t>(names[2].size(), 3)) {
            return;
        }
        // A few numbers may be the hub of a star, or its leaves.
        const bool words = !is_decimal(*names[0].begin());
        const bool labels =
            names[0].size() == 1 ? words : names[0].size() == rows && (words || rows >= 8);
        if (labels && shared(0, 1) == 0) {
            fail_at(
                0,
                "the first column may be labels; say --columns 2,3 if the next two are the ends "
                "of a link, or --columns 1,2 if the first two are");
        }
    }

    void check_for_demands() const {
        const std::vector<std::string>& names = dialect_.names;
        if (names.size() != 3 && (names.size() != 4 || !lowercase(names[3]).starts_with("unit"))) {
            return;
        }
        const std::string heading = lowercase(dialect_.names[2]);
        // These three headings are those of a table of demands.
        const bool is_demand = heading.starts_with("demand") ||
                               (lowercase(names[1]) == "destination" &&
                                (heading.starts_with("rate") || heading.starts_with("traffic") ||
                                 heading.starts_with("volume")));
        if (!is_demand && !heading.starts_with("rate") && !heading.starts_with("traffic") &&
            !heading.starts_with("volume")) {
            return;
        }
        std::set<std::string> nodes;
        std::set<std::pair<std::string, std::string>> pairs;
        each_row([&](const Row& row, std::string_view) {
            if (row.fields.size() >= 2 && row.fields[0] != row.fields[1]) {
                nodes.insert({row.fields[0], row.fields[1]});
                pairs.emplace(row.fields[0], row.fields[1]);
            }
            return pairs.size() < 50 * examined_rows;
        });
        if (is_demand || (nodes.size() > 2 && pairs.size() == nodes.size() * (nodes.size() - 1))) {
            fail_at(0, fmt::format("this looks like traffic demands, not a topology; give it to "
                                   "`compare TOPO --demands FILE`, or {}",
                                   if_links));
        }
        if (lowercase(dialect_.names[1]).starts_with("d")) {
            builder_.note(
                "the rows are read as links, which --format edges confirms; if they are traffic "
                "demands, give the file to --demands");
        }
    }

private:
    std::string_view text_;
    const Dialect& dialect_;
    GraphBuilder& builder_;
};

}  // namespace

void check_header_of_counts(std::string_view text, GraphBuilder& builder) {
    Lines line(text, numeric_syntax);
    if (!line.next() || line.size() < 2 || line.size() > 4 || !line.all_whole()) {
        return;
    }
    const Lines header = line;
    const std::uint64_t nodes = line.whole(0).value_or(0);
    const std::uint64_t links = line.whole(1).value_or(0);
    std::size_t rows = 0;
    std::size_t as_wide = 0;
    std::uint64_t highest = 0;
    bool touches = false;
    std::set<std::size_t> widths;
    for (; line.next(); ++rows) {
        for (std::size_t index = 0; index < std::min<std::size_t>(2, line.size()); ++index) {
            if (!line.whole(index) || line.whole(index) > nodes) {
                return;
            }
            highest = std::max(highest, line.whole(index).value_or(0));
            touches = touches || line.whole(index) == nodes || line.whole(index) == links;
        }
        widths.insert(line.size());
        as_wide += line.size() == header.size() ? 1 : 0;
    }
    // Few pairs are both counts and a link between nodes with the very next numbers.
    const bool stands_out =
        header.size() == 2 && rows >= 3 && (links > nodes + 1 || !touches) && 2 * links >= rows;
    const bool narrower = rows > 0 && as_wide == 0 && *widths.begin() > header.size();
    const bool ragged = widths.size() > 2;
    const bool gigantic = nodes > max_nodes && highest < max_nodes && header.size() == 2 &&
                          rows > 0 && (!touches || rows == links);
    const bool sizes_of_matrix =
        header.size() == 3 && nodes == links && rows >= 3 && header.whole(2) >= rows;
    if (!stands_out && !sizes_of_matrix && !narrower && !ragged && !gigantic) {
        const bool near = rows >= 3 && highest + 1 >= nodes && links + 1 >= nodes;
        if (header.size() == 2 && (near || (rows == 1 && links == 1))) {
            builder.note(fmt::format(
                "line {} is read as a link, which --format edges confirms; --format counted reads "
                "it as the counts of nodes and links",
                header.number()));
        }
        return;
    }
    builder.at_line(header.number());
    const char* adjacency = ragged || header.size() > 2 ? "metis" : "counted";
    const bool too_many = nodes > max_nodes;
    builder.fail(fmt::format(
        "'{}' looks like the counts of nodes and links, but {}; {}, or {}", excerpt(header.text()),
        too_many ? fmt::format("the limit is {} nodes", max_nodes)
                 : fmt::format("the {} below it do not agree", counted(rows, "row")),
        too_many ? "correct it"
                 : fmt::format("if the file is whole, read it with --format {}",
                               sizes_of_matrix && !ragged ? "mtx" : adjacency),
        if_links));
}

void check_blocks(std::string_view text, const Dialect& dialect, GraphBuilder& builder) {
    const BlockCheck check(text, dialect, builder);
    check.refuse_sections();
    if (dialect.from != 0 || dialect.to != 1) {
        return;
    }
    check.refuse_table_of_nodes();
    check.check_for_demands();
    if (dialect.names.empty() && builder.options().columns.empty()) {
        check.refuse_labels();
    }
}

}  // namespace waypost
